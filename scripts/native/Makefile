# SPDX-License-Identifier: GPL-2.0
#
# The engines and the KUnit suites as programs, from the lists in the Kbuild files. They are
# compiled against the kernel's own headers and library; shim/ is the rest of a kernel.
# Run by scripts/native/build, from the project's root.

here := scripts/native
mend := drivers/scsi/mend
out := build/native$(if $(filter plain,$(FLAVOUR)),-plain)
own := $(out)/$(FLAVOUR)

include $(here)/flags.mk

# What joins the engines to sockets, configfs, libfc, LIO and the midlayer runs only in a guest.
glue := %/main %/config %/configfs %/fabric %/host %_files \
	$(addprefix $(mend)/, core/nexus core/owner core/reset core/socket core/tcp \
	iscsi/target/lobby iscsi/target/policy iscsi/target/server iscsi/target/tpg \
	fcp/fcoe fcp/guard fcp/link fcp/login fcp/target/session adt/device adt/target adt/tty)

library := $(addprefix lib/, base64 bitmap ctype find_bit hexdump hweight kfifo kstrtox \
	list_sort llist radix-tree random32 rbtree scatterlist string string_helpers \
	timerqueue xarray crypto/memneq crypto/sha1 crypto/sha256) \
	$(addprefix crypto/, md5 sha1_generic sha256_generic sha3_generic) drivers/scsi/scsi_common

$(foreach symbol,MEND MEND_ISCSI MEND_FCP MEND_ADT,$(eval CONFIG_$(symbol) := m))
$(foreach symbol,$(roles),$(eval CONFIG_$(symbol) := y))

# The sources that a directory's Kbuild lists, without their ending.
listed = $(eval obj-m :=)$(eval include $(1)/Kbuild)$(patsubst $(CURDIR)/%.o,%, \
	$(abspath $(addprefix $(1)/,$(foreach module,$(obj-m),$($(module:.o=-y))))))
objects = $(patsubst %,$(out)/%.o,$(1))

engines := $(filter-out $(glue),$(foreach file,$(wildcard $(mend)/*/Kbuild), \
	$(call listed,$(file:/Kbuild=))))
areas := $(filter-out sim,$(patsubst kunit/%/Kbuild,%,$(wildcard kunit/*/Kbuild)))
sim := $(call listed,kunit/sim)
relay := $(addprefix $(here)/fuzzers/,program relay)
protocols := $(notdir $(filter-out $(relay),$(basename $(wildcard $(here)/fuzzers/*.c))))
shim := $(basename $(wildcard $(here)/shim/*.c))

prelude := $(out)/prelude-$(notdir $(HEADERS))-$(notdir $(LIBRARY)).pch
compile = mkdir -p $(@D) && $(CC) $(CFLAGS) -include-pch $(prelude) -MMD -MP -c -o $@ $<
link = $(CC) -fuse-ld=lld -no-pie -Wl,--gc-sections,-z,nostart-stop-gc $(sanitize) \
	$(link.$(FLAVOUR)) -o $@ $^

# The hashes register themselves, so nothing would draw them from an archive.
base := $(call objects,$(sim) $(shim) $(addprefix kernel/,$(filter crypto/%,$(library)))) \
	$(own)/engines.a $(out)/kernel.a

.SECONDARY:
.DELETE_ON_ERROR:
.SECONDEXPANSION:
.PHONY: suites fuzzers areas sources $(areas)

suites: $(areas)
fuzzers: $(addprefix $(own)/fuzz-,$(protocols))
$(areas): %: $(own)/test-%
$(protocols): %: $(out)/$(here)/fuzzers/%.o

areas:
	@echo $(areas)

# The engines call stats.c, but most of it writes the files in configfs.
sources:
	@printf '%s.c\n' $(filter-out %/core/stats,$(engines))

$(prelude): $(here)/include/prelude.h $(wildcard $(here)/include/*/*.h) $(here)/flags.mk
	mkdir -p $(@D) && $(CC) $(CFLAGS) -x c-header -Xclang -fno-pch-timestamp -o $@ $<

$(out)/%.o: %.c $(prelude)
	$(compile)

$(own)/%.o: %.c $(prelude)
	$(compile) $(watch.$(FLAVOUR))

# The sanitizers and the fuzzer see into the C library's versions of these.
from_libc := STRCASECMP STRNCASECMP STRCPY STRNCPY STRCAT STRNCAT STRCMP STRNCMP STRCHR \
	STRCHRNUL STRRCHR STRLEN STRNLEN STRSPN STRCSPN STRPBRK STRSEP STRSTR MEMCMP BCMP MEMCHR
$(out)/kernel/%.o: $(LIBRARY)/%.c $(prelude)
	$(compile) -w $(addprefix -D__HAVE_ARCH_,$(from_libc))

$(own)/engines.a: $(patsubst %,$(own)/%.o,$(engines)) $(wildcard $(mend)/*/Kbuild)
$(out)/kernel.a: $(call objects,$(addprefix kernel/,$(library)))
$(out)/%.a:
	rm -f $@ && ar rcsTP $@ $(filter %.o,$^)

$(foreach area,$(areas),$(eval suite.$(area) := $(call objects,$(call listed,kunit/$(area)))))

$(own)/test-%: $(out)/$(here)/suites.o $$(suite.$$*) $(base)
	$(link)

$(own)/fuzz-%: $(out)/$(here)/fuzzers/%.o $(call objects,$(relay)) $$(suite.$$*) $(base)
	$(link) -fsanitize=fuzzer

# A copy of ORIGINAL with a rule broken. It comes first, so the archive's own is not drawn.
$(own)/mutant.o: $(own)/mutant.c $(prelude)
	$(compile) -w -I$(dir $(ORIGINAL))

$(own)/mutant-%: $(own)/mutant.o $(out)/$(here)/suites.o $$(suite.$$*) $(base)
	$(link)

-include $(shell find $(out) -name '*.d' 2>/dev/null)
