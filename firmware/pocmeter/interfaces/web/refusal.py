from pocmeter.interfaces.web.answers import Refusal as Refusal  # TEMPORARY
