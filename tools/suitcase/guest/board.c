/* A kernel module with what the Pi's header carries: GPIOs with the button and the LED, and I2C
 * bus 1 with the display, the UPS and the DS3231. The files in /sys/module/board/parameters steer
 * it, and /proc/display holds the picture. Debian builds neither gpio-sim nor a clock that ticks.
 */
#include <linux/bcd.h>
#include <linux/gpio/driver.h>
#include <linux/i2c.h>
#include <linux/irq.h>
#include <linux/module.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
#include <linux/time.h>

enum { BUTTON = 17, LED = 27, LINES = 28 };
enum { UPS_MCU = 0x2D, DISPLAY = 0x3C, UPS = 0x43, CLOCK = 0x68 };
enum { HAS_STOPPED = 0x80, CLOCK_STATUS = 0x0F };

static int missing, led_flashes, battery_mv = 4100, shunt_uv;
static long clock_at_boot_s;      /* 0 for a clock that has lost its time */
module_param(missing, int, 0644); /* the I2C address that does not answer */
module_param(led_flashes, int, 0444);
module_param(battery_mv, int, 0644);
module_param(shunt_uv, int, 0644);
module_param(clock_at_boot_s, long, 0644);

static bool levels[LINES] = {[BUTTON] = true};
static int button_irq;

static int set_button(const char *text, const struct kernel_param *unused)
{
    unsigned long flags;
    levels[BUTTON] = text[0] == '0'; /* a press pulls the line to ground */
    local_irq_save(flags);
    generic_handle_irq(button_irq);
    local_irq_restore(flags);
    return 0;
}
module_param_call(button, set_button, NULL, NULL, 0200);

static int get_line(struct gpio_chip *chip, unsigned line)
{
    return levels[line];
}

static void set_line(struct gpio_chip *chip, unsigned line, int level)
{
    led_flashes += line == LED && level && !levels[line];
    levels[line] = level;
}

static int make_input(struct gpio_chip *chip, unsigned line)
{
    return 0;
}

static int make_output(struct gpio_chip *chip, unsigned line, int level)
{
    set_line(chip, line, level);
    return 0;
}

static int irq_of(struct gpio_chip *chip, unsigned line)
{
    return line == BUTTON ? button_irq : -ENXIO;
}

static struct gpio_chip header = {
    .label = "pinctrl-bcm2711",
    .base = -1,
    .ngpio = LINES,
    .get = get_line,
    .set = set_line,
    .direction_input = make_input,
    .direction_output = make_output,
    .to_irq = irq_of,
};

static u8 drawn[1024], shown[1024];

/* Only whole frames are shown, so that a reader never sees half of each. */
static void write_display(const u8 *bytes, int length)
{
    static int position;
    if (bytes[0] != 0x40) {
        position = 0;
        return;
    }
    for (int i = 1; i < length; i++) {
        drawn[position++] = bytes[i];
        if (position == sizeof drawn) {
            memcpy(shown, drawn, sizeof drawn);
            position = 0;
        }
    }
}

static void read_clock(u8 *registers)
{
    struct tm now;
    time64_to_tm(clock_at_boot_s + ktime_get_boottime_seconds(), 0, &now);
    int fields[] = {now.tm_sec,  now.tm_min,     now.tm_hour,      now.tm_wday + 1,
                    now.tm_mday, now.tm_mon + 1, now.tm_year % 100};
    for (int i = 0; i < ARRAY_SIZE(fields); i++)
        registers[i] = bin2bcd(fields[i]);
    registers[CLOCK_STATUS] = clock_at_boot_s ? 0 : HAS_STOPPED;
}

static void read_chip(int address, int first, u8 *out, int length)
{
    u8 registers[256 + I2C_SMBUS_BLOCK_MAX] = {0};
    if (address == CLOCK)
        read_clock(registers);
    if (address == UPS) {
        int word = first == 1 ? shunt_uv / 10 : first == 2 ? battery_mv / 4 << 3 : 0;
        registers[first] = word >> 8;
        registers[first + 1] = word;
    }
    memcpy(out, registers + first, min(length, I2C_SMBUS_BLOCK_MAX));
}

static int transfer(struct i2c_adapter *bus, struct i2c_msg *messages, int count)
{
    int first = 0;
    for (struct i2c_msg *message = messages; message < messages + count; message++) {
        int address = message->addr;
        if (address == missing ||
            (address != UPS_MCU && address != DISPLAY && address != UPS && address != CLOCK))
            return -EREMOTEIO;
        if (message->flags & I2C_M_RD) {
            read_chip(address, first, message->buf, message->len);
        } else if (message->len) {
            first = message->buf[0];
            if (address == DISPLAY)
                write_display(message->buf, message->len);
            if (address == UPS_MCU && message->len == 2) /* the console outlasts the power-off */
                pr_emerg("UPS register %02x = %02x\n", first, message->buf[1]);
        }
    }
    return count;
}

static u32 abilities(struct i2c_adapter *bus)
{
    return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm algorithm = {.master_xfer = transfer, .functionality = abilities};
static struct i2c_adapter bus = {
    .owner = THIS_MODULE, .algo = &algorithm, .nr = 1, .name = "board"};

static int show_display(struct seq_file *file, void *unused)
{
    for (int i = 0; i < sizeof shown; i++)
        seq_printf(file, "%02x", shown[i]);
    return 0;
}

static int show_model(struct seq_file *file, void *unused)
{
    seq_puts(file, "Raspberry Pi 4 Model B Rev 1.5");
    return 0;
}

static int __init plug_in(void)
{
    button_irq = irq_alloc_desc(0);
    if (button_irq < 0)
        return button_irq;
    irq_set_chip_and_handler(button_irq, &dummy_irq_chip, handle_simple_irq);
    irq_clear_status_flags(button_irq, IRQ_NOREQUEST);
    proc_create_single("display", 0444, NULL, show_display);
    proc_create_single("model", 0444, proc_mkdir("device-tree", NULL), show_model);
    return gpiochip_add_data(&header, NULL) ?: i2c_add_numbered_adapter(&bus);
}
module_init(plug_in);
MODULE_LICENSE("GPL");
