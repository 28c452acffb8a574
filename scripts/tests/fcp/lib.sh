# shellcheck shell=bash
# What the FCP jobs share.
. scripts/tests/lib.sh

ports=/sys/kernel/config/mend/fcp
lio=/sys/kernel/config/target

# Port N has the MAC address 02:00:00:00:00:0N, and so this name.
wwpn() { echo "20:00:02:00:00:00:00:0$1"; }

# pair DEVICE N PEER [M]: a veth pair that is up.
pair() {
	ip link add "$1" address "02:00:00:00:00:0$2" mtu 2500 type veth \
		peer name "$3" address "02:00:00:00:00:${4:-f$2}" mtu 2500
	ip link set "$1" up
	ip link set "$3" up
}

# ramdisk NAME: print the path of a new backstore of 16 MiB.
ramdisk() {
	local store=$lio/core/rd_mcp_1/$1
	mkdir -p "$store"
	echo rd_pages=4096 >"$store/control"
	echo 1 >"$store/enable"
	echo "$store"
}

# serve TARGET INITIATOR LUN STORE: ports by number.
serve() {
	local tpg lun=lun_$3
	tpg=$lio/fc/$(wwpn "$1")/tpgt_1
	mkdir -p "$tpg/lun/$lun" "$tpg/acls/$(wwpn "$2")/$lun"
	[ -L "$tpg/lun/$lun/store" ] || ln -s "$4" "$tpg/lun/$lun/store"
	ln -s "$tpg/lun/$lun" "$tpg/acls/$(wwpn "$2")/$lun/store"
}

# port DEVICE ROLE [MODE [CLASS]]
port() {
	mkdir "$ports/$1"
	echo "$2" >"$ports/$1/role"
	echo "${3:-vn2vn}" >"$ports/$1/mode"
	echo "${4:-3}" >"$ports/$1/class"
	echo 1 >"$ports/$1/enable"
}

# A new disk's node appears before it can be opened, and before its directory in /sys/block.
has_disks() {
	local disk disks
	mapfile -t disks < <(find /dev -maxdepth 1 -name 'sd*' -type b)
	[ ${#disks[@]} -eq "$1" ] || return
	for disk in "${disks[@]}"; do
		true 2>/dev/null <"$disk" || return
	done
}
has_peers() { [ "$(grep -c ^peer= "$ports/$1/state")" -eq "$2" ]; }

# round_trip DISK [KIB]: what is written comes back.
round_trip() {
	local file
	file=$(mktemp -p /run)
	[ -b "$1" ]
	head -c "${2:-1024}K" /dev/urandom >"$file"
	dd if="$file" of="$1" bs=512K oflag=direct status=none
	dd if="$1" bs=512K iflag=direct,count_bytes count="${2:-1024}K" status=none | cmp - "$file"
	rm "$file"
}

# verified_io DISK [SIZE]: many commands of many sizes at once, and none fails at the midlayer.
verified_io() {
	local errors=/sys/block/${1##*/}/device/ioerr_cnt before
	probed "$1"
	before=$(cat "$errors")
	fio --name=verify --filename="$1" --direct=1 --ioengine=libaio --iodepth=16 --rw=randwrite \
		--bsrange=4k-512k --size="${2:-16M}" --verify=crc32c --verify_state_save=0 --verify_fatal=1
	[ "$(cat "$errors")" = "$before" ]
}

# Only FCoE frames are at risk, since a peer whose FIP beacons are lost is logged out.
faulty() {
	local device
	for device in t0 i0; do
		tc qdisc add dev $device root handle 1: prio bands 2 \
			priomap 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0
		tc qdisc add dev $device parent 1:2 netem limit 20000 "$@"
		tc filter add dev $device parent 1: protocol 0x8906 u32 match u32 0 0 flowid 1:2
	done
}
sound() { tc qdisc del dev t0 root && tc qdisc del dev i0 root; }

# restart FILE=VALUE...: both ports of fcoe-link's pair, with these settings; then wait for the disk.
restart() {
	local device setting
	for device in i0 t0; do
		echo 0 >$ports/$device/enable
		for setting; do echo "${setting#*=}" >"$ports/$device/${setting%=*}"; done
	done
	echo 1 >$ports/t0/enable
	echo 1 >$ports/i0/enable
	eventually 120 has_disks 1
}

# count_frames NAME MATCH: from now on, those that arrive at either end. counted NAME: any did.
count_frames() {
	local device
	nft add table netdev "$1"
	nft add counter netdev "$1" seen
	for device in t0 i0; do
		nft "add chain netdev $1 $device { type filter hook ingress device $device priority -1; }"
		nft "add rule netdev $1 $device ether type 0x8906 $2 counter name seen"
	done
}
counted() { nft list counter netdev "$1" seen | grep 'packets [1-9]'; }

# captured COMMAND...: with the frames in /out/link.pcap. That sees one before nftables drops it.
captured() {
	tcpdump -Z root -U --immediate-mode -B 16384 -i i0 -w /out/link.pcap 2>/run/tcpdump &
	local capture=$!
	eventually 60 grep -q listening /run/tcpdump
	"$@"
	sleep 1
	kill $capture
	wait $capture
}

# tshark_decodes_every_frame WORD...: and finds each of these. /out/link.txt gets a line for
# each frame: its summary, SOF, R_CTL, F_CTL, OX_ID, SEQ_ID, SEQ_CNT and PARAMETER.
tshark_decodes_every_frame() {
	local word
	tshark -n -r /out/link.pcap -Y fcoe -T fields -e _ws.col.Info -e fcoe.sof -e fc.r_ctl \
		-e fc.f_ctl -e fc.ox_id -e fc.seq_id -e fc.seq_cnt -e fc.parameter -e _ws.malformed \
		-e fcoe.crc.status >/out/link.txt
	fails grep -i malformed /out/link.txt
	fails grep -v '1$' /out/link.txt
	for word; do
		grep -q "$word" /out/link.txt
	done
}

# logins CASE [initiator]: see logins.py.
logins() { victim=${2:-} /usr/bin/python3 -B scripts/tests/fcp/logins.py "$1"; }

# No counter says that recovery ended.
never_gave_up() { fails grep '^give_up\..* [1-9]' /sys/kernel/config/mend/counters; }
