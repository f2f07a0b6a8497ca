"""The site file as a whole."""

from pydantic import Field

from pocmeter.site.adc import Adc
from pocmeter.site.assessment import AssessmentSettings
from pocmeter.site.attribution import Attribution
from pocmeter.site.campaign import CampaignSettings
from pocmeter.site.clock import Clock
from pocmeter.site.corrections import Corrections
from pocmeter.site.disturbances import DisturbanceSettings
from pocmeter.site.en50160 import En50160
from pocmeter.site.general import General
from pocmeter.site.grid import Grid
from pocmeter.site.letter import Letter
from pocmeter.site.letterhead import Letterhead
from pocmeter.site.measuring import Measuring
from pocmeter.site.modbus import Modbus
from pocmeter.site.panel import Panel
from pocmeter.site.plan import PlannedInstallation
from pocmeter.site.rules import Rules
from pocmeter.site.section import Section
from pocmeter.site.sensors import Sensors
from pocmeter.site.storage import Storage
from pocmeter.site.supply import Supply
from pocmeter.site.web import Web
from pocmeter.site.wiring import WiringCheckSettings


class Site(Section):
    site: General
    grid: Grid
    assessment: AssessmentSettings = Field(default_factory=AssessmentSettings)
    rules: Rules = Field(default_factory=Rules)
    supply: Supply = Field(default_factory=Supply)
    sensors: Sensors = Field(default_factory=Sensors)
    corrections: Corrections = Field(default_factory=Corrections)
    wiring: WiringCheckSettings = Field(default_factory=WiringCheckSettings)
    measuring: Measuring = Field(default_factory=Measuring)
    en50160: En50160 = Field(default_factory=En50160)
    disturbances: DisturbanceSettings = Field(default_factory=DisturbanceSettings)
    attribution: Attribution = Field(default_factory=Attribution)
    plan: PlannedInstallation = Field(default_factory=PlannedInstallation)
    campaign: CampaignSettings = Field(default_factory=CampaignSettings)
    letter: Letter = Field(default_factory=Letter)
    letterhead: Letterhead = Field(default_factory=Letterhead)
    adc: Adc = Field(default_factory=Adc)
    panel: Panel = Field(default_factory=Panel)
    clock: Clock = Field(default_factory=Clock)
    storage: Storage = Field(default_factory=Storage)
    modbus: Modbus = Field(default_factory=Modbus)
    web: Web = Field(default_factory=Web)
