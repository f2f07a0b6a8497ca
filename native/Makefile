# Builds the core without Python, warnings as errors, around tests/native/exercise.c.
# The package itself is built by build.py. Run from the project's root:
#   make -f native/Makefile build/native/{host,sanitized,aarch64}/exercise build/native/windows/exercise.exe

OUT ?= build/native
SOURCES := $(wildcard native/*.c) tests/native/exercise.c
WARNINGS := -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Werror
FLAGS := $(shell cat native/flags.txt) $(WARNINGS) -Inative
WRAP := -Wl,--wrap=malloc,--wrap=calloc,--wrap=aligned_alloc

host_CC := $(CC)
sanitized_CC := $(CC) -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -g
sanitized_LAST := -O1
aarch64_CC := aarch64-linux-gnu-gcc -static
windows_CC := x86_64-w64-mingw32-gcc -static
windows_SUFFIX := .exe

vpath %.c native tests/native

define variant
$(OUT)/$(1)/%.o: %.c $(wildcard native/*.h) native/flags.txt
	@mkdir -p $$(@D)
	$($(1)_CC) $(FLAGS) $($(1)_LAST) -c $$< -o $$@

$(OUT)/$(1)/exercise$($(1)_SUFFIX): $(patsubst %.c,$(OUT)/$(1)/%.o,$(notdir $(SOURCES)))
	$($(1)_CC) $$^ $(WRAP) -lm -o $$@
endef

$(foreach name,host sanitized aarch64 windows,$(eval $(call variant,$(name))))
