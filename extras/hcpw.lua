-- A Wireshark dissector for header-compressed MPLS pseudowires (RFC 4901).
--
--     tshark -X lua_script:hcpw.lua -r core.pcap
--
-- It takes on a label when a frame under it looks like ours; Decode As does the same by hand.
-- What follows a compressed header's flags depends on its context, so that part is decoded only
-- after the context's FULL_HEADER has been seen.

local hcpw = Proto("hcpw", "Header-Compressed Pseudowire")
local hcpw_ldp = Proto("hcpw_ldp", "Header Compression Parameters")
local hcpw_lsp = Proto("hcpw_lsp", "ECRTP over MPLS")
local hcpw_rsvp = Proto("hcpw_rsvp", "Header Compression Object")
local finder = Proto("hcpw_finder", "Header-Compressed Pseudowire Finder")

hcpw.prefs.find = Pref.bool("Find pseudowire labels", true, "Recognise frames without Decode As")
hcpw_rsvp.prefs.class = Pref.uint("Object class", 184, "As rsvp-class in hcpw.conf")

local ETHER_MPLS = 0x8847
local MAX_HEADER = 168
local HOP_BY_HOP, IPV4, TCP, UDP, IPV6, ROUTING, FRAGMENT, AH, DESTINATION =
    0, 4, 6, 17, 41, 43, 44, 51, 60

local PACKET_TYPES = {
    [0] = "ROHC_SMALL_CIDS", "ROHC_LARGE_CIDS", "FULL_HEADER", "COMPRESSED_TCP",
    "COMPRESSED_TCP_NODELTA", "COMPRESSED_NON_TCP", "COMPRESSED_RTP_8", "COMPRESSED_RTP_16",
    "COMPRESSED_UDP_8", "COMPRESSED_UDP_16", "CONTEXT_STATE", [15] = "BUNDLE",
}
local BUNDLE = 15
-- The packet type of each PPP protocol (RFC 3544, RFC 3241).
local SUBFRAME_TYPES = {
    [0x0003] = 0, [0x0005] = 1, [0x0061] = 2, [0x0063] = 3, [0x2063] = 4, [0x0065] = 5,
    [0x0069] = 6, [0x2069] = 7, [0x0067] = 8, [0x2067] = 9, [0x2065] = 10,
}
local STATE_TYPES = { "8-bit CIDs", "16-bit CIDs", "TCP header request" }
local OPTION_PROTOCOLS = { [0x0003] = "ROHC", [0x0061] = "IPHC" }
local CLASSES = { "TCP", "non-TCP" }

-- Each row: filter name, kind, label, and what else ProtoField takes.
local function declare(proto, prefix, rows)
    local fields = {}
    for _, row in ipairs(rows) do
        fields[row[1]] = ProtoField[row[2]](prefix .. row[1], row[3], table.unpack(row, 4, 6))
    end
    proto.fields = fields
    return fields
end

local field = declare(hcpw, "hcpw.", {
    { "type", "uint16", "Packet type", base.DEC, PACKET_TYPES, 0x0f00 },
    { "length", "uint16", "Length", base.DEC, nil, 0x00fc },
    { "channel", "uint16", "Associated channel", base.HEX, { [7] = "BFD", [0x21] = "IPv4" } },
    { "subframe.type", "uint8", "Subframe", base.DEC, PACKET_TYPES },
    { "subframe.length", "uint16", "Length" },
    { "subframe.protocol", "uint16", "PPP protocol", base.HEX },
    { "cid", "uint16", "CID" },
    { "generation", "uint8", "Generation" },
    { "seq", "uint8", "Link sequence" },
    { "flags", "string", "Flags" },
    { "flow", "string", "Flow" },
    { "full_header_in", "framenum", "Context set in frame" },
    { "checksum", "uint16", "Transport checksum", base.HEX },
    { "hdrcksum", "uint16", "HDRCKSUM", base.HEX },
    { "random", "bytes", "RANDOM fields" },
    { "ip.id", "uint16", "IPv4 ID", base.HEX_DEC },
    { "ip.id_delta", "int32", "IPv4 ID delta" },
    { "rtp.seq", "uint16", "RTP sequence number" },
    { "rtp.seq_delta", "int32", "RTP sequence delta" },
    { "rtp.timestamp", "uint32", "RTP timestamp" },
    { "rtp.timestamp_delta", "int32", "RTP timestamp delta" },
    { "rtp.p_type", "uint8", "RTP payload type", base.DEC, nil, 0x7f },
    { "rtp.cc", "uint8", "CSRC count", base.DEC, nil, 0x0f },
    { "rtp.csrc", "uint32", "CSRC", base.HEX },
    { "tcp.r_octet", "uint8", "R-octet", base.HEX },
    { "tcp.urgent", "uint16", "Urgent pointer" },
    { "tcp.window", "uint16", "Window" },
    { "tcp.window_delta", "uint16", "Window delta" },
    { "tcp.ack", "uint32", "Acknowledgment number" },
    { "tcp.ack_delta", "uint16", "Acknowledgment delta" },
    { "tcp.seq", "uint32", "Sequence number" },
    { "tcp.seq_delta", "uint16", "Sequence delta" },
    { "tcp.flags", "uint16", "TCP flags", base.HEX, nil, 0x0fff },
    { "tcp.options", "bytes", "TCP options" },
    { "state.type", "uint8", "CONTEXT_STATE type", base.DEC, STATE_TYPES },
    { "state.count", "uint8", "Contexts" },
    { "state.invalid", "bool", "Invalid", 8, nil, 0x80 },
    { "payload", "bytes", "Payload" },
    { "padding", "bytes", "Ethernet padding" },
})

local parameter = declare(hcpw_ldp, "hcpw.ldp.", {
    { "protocol", "uint16", "IP-Compression-Protocol", base.HEX, OPTION_PROTOCOLS },
    { "tcp_space", "uint16", "TCP_SPACE" },
    { "non_tcp_space", "uint16", "NON_TCP_SPACE" },
    { "f_max_period", "uint16", "F_MAX_PERIOD" },
    { "f_max_time", "uint16", "F_MAX_TIME" },
    { "max_header", "uint16", "MAX_HEADER" },
    { "max_cid", "uint16", "MAX_CID" },
    { "mrru", "uint16", "MRRU" },
    { "suboption", "uint8", "Suboption" },
    { "disabled", "uint8", "No contexts for", base.DEC, CLASSES },
    { "profile", "uint16", "Profile", base.HEX },
})

local malformed = ProtoExpert.new("hcpw.malformed", "Malformed", expert.group.MALFORMED,
    expert.severity.ERROR)
local no_context = ProtoExpert.new("hcpw.no_context", "No FULL_HEADER seen for this context",
    expert.group.SEQUENCE, expert.severity.NOTE)
hcpw.experts = { malformed, no_context }

-- A cursor over one packet, which adds what it takes to the tree -------------------------------

local Cursor = {}
Cursor.__index = Cursor

local function cursor(range, tree, fields)
    return setmetatable({ range = range, at = 0, tree = tree, fields = fields }, Cursor)
end

-- Bad input ends the dissection with a table; anything else that is raised is a fault of ours.
local function require_that(holds, complaint)
    if not holds then error({ complaint }) end
end

local function guarded(tree, dissect, ...)
    local done, problem = pcall(dissect, ...)
    if done then return end
    if type(problem) ~= "table" then error(problem, 0) end
    tree:add_proto_expert_info(malformed, problem[1])
end

function Cursor:left()
    return self.range:len() - self.at
end

function Cursor:peek(offset, size)
    require_that(offset + size <= self:left(), "The packet ends inside a header")
    return self.range:range(self.at + offset, size)
end

function Cursor:take(size, name)
    if size == 0 then return nil end
    local range = self:peek(0, size)
    self.at = self.at + size
    if name then self.tree:add(self.fields[name], range) end
    return range
end

-- RFC 2508 section 3.3.4.
function Cursor:rtp_delta(name)
    local size = math.max(self:peek(0, 1):bitfield(0, 2), 1)
    local range = self:take(size)
    local value = size == 1 and range:uint() or range:bitfield(2, 8 * size - 2)
    local bias = ({ 0, 128, 16384 })[size]
    self.tree:add(field[name], range, value < bias and value - bias or value)
end

-- RFC 1144 section 3.2.2.
function Cursor:tcp_delta(name)
    local range = self:take(self:peek(0, 1):uint() == 0 and 3 or 1)
    self.tree:add(field[name], range, range:uint())
end

-- Returns the set of those `names` whose bits, counted from the top of the octet, are 1.
function Cursor:flags(octet, names)
    local set, shown = {}, {}
    for index, name in ipairs(names) do
        set[name] = octet:bitfield(index - 1, 1) == 1
        if set[name] then shown[#shown + 1] = name end
    end
    if #shown > 0 then self.tree:add(field.flags, octet, table.concat(shown, " ")) end
    return set
end

function Cursor:link_sequence(octet)
    self.tree:add(field.seq, octet, octet:bitfield(4, 4))
    self.pinfo.cols.info:append(", seq " .. octet:bitfield(4, 4))
end

function Cursor:cid(range, value)
    self.tree:add(field.cid, range, value)
    self.pinfo.cols.info:append(", CID " .. value)
    return value
end

function Cursor:take_cid(size)
    local range = self:take(size)
    return self:cid(range, range:uint())
end

-- Contexts --------------------------------------------------------------------------------------

local contexts = {} -- the latest, by sender, label, CID space and CID
local context_of_frame = {} -- as it was then, since frames are shown again in any order
local subframe_number = 0 -- within a bundle

local function context_key(packet, space, cid)
    return table.concat({ tostring(packet.pinfo.dl_src), packet.label, space, cid }, " ")
end

local function find_context(packet, space, cid)
    local number = packet.pinfo.number .. "/" .. subframe_number
    if not packet.pinfo.visited then
        context_of_frame[number] = contexts[context_key(packet, space, cid)]
    end
    local context = context_of_frame[number]
    if context then
        packet.tree:add(field.flow, context.flow):set_generated()
        packet.tree:add(field.full_header_in, context.frame):set_generated()
        packet.pinfo.cols.info:append(", " .. context.flow)
    else
        packet.tree:add_proto_expert_info(no_context)
    end
    return context
end

-- RFC 2507 section 7.3: the data of every option but padding is RANDOM.
local function option_data_size(header)
    local at, total = 2, 0
    while at + 2 <= header:len() do
        local kind, size = header:range(at, 1):uint(), header:range(at + 1, 1):uint()
        total = total + (kind > 1 and size or 0)
        at = at + (kind == 0 and 1 or 2 + size)
    end
    return total
end

local function subheader_size(packet, protocol, at)
    if protocol == IPV4 then return math.max(4 * packet:peek(at, 1):bitfield(4, 4), 20) end
    if protocol == TCP then return math.max(4 * packet:peek(at + 12, 1):bitfield(0, 4), 20) end
    if protocol == AH then return 4 * (packet:peek(at + 1, 1):uint() + 2) end
    if protocol == HOP_BY_HOP or protocol == ROUTING or protocol == DESTINATION then
        return 8 * (packet:peek(at + 1, 1):uint() + 1)
    end
    return ({ [IPV6] = 40, [UDP] = 8, [FRAGMENT] = 8 })[protocol]
end

-- Notes what one subheader means for later packets (RFC 2507 section 7). Returns the next one.
local function add_subheader(context, protocol, header, at)
    local after_plain_ipv4 = context.plain_ipv4
    local function length_field(offset, less)
        table.insert(context.lengths, { at = at + offset, less = at + less })
    end
    context.plain_ipv4 = false
    if protocol == IPV4 then
        local fragment = header:range(6, 2):bitfield(2, 14) ~= 0
        context.plain_ipv4 = header:len() == 20 and not fragment
        context.random = context.random + (context.plain_ipv4 and 2 or header:len())
        context.ends = { header:range(12, 4):ipv4(), header:range(16, 4):ipv4() }
        length_field(2, 0)
        return not fragment and header:range(9, 1):uint()
    elseif protocol == IPV6 then
        context.ends = { header:range(8, 16):ipv6(), header:range(24, 16):ipv6() }
        length_field(4, 40)
        return header:range(6, 1):uint()
    elseif protocol == UDP or protocol == TCP then
        context.ports = { header:range(0, 2):uint(), header:range(2, 2):uint() }
        context.has_id = after_plain_ipv4
        context.random = context.random - (after_plain_ipv4 and 2 or 0)
        context.tcp_size = protocol == TCP and header:len()
        context.checksum = protocol == UDP and header:range(6, 2):uint() ~= 0 and "checksum"
        if protocol == UDP then length_field(4, 0) end
        return nil
    end
    context.random = context.random + (({ [ROUTING] = 0, [FRAGMENT] = 6, [AH] = header:len() - 8 })
        [protocol] or option_data_size(header))
    return protocol ~= FRAGMENT and header:range(0, 1):uint()
end

local function read_chain(packet)
    local context = { random = 0, lengths = {}, frame = packet.pinfo.number }
    local at, protocol = 0, ({ [4] = IPV4, [6] = IPV6 })[packet:peek(0, 1):bitfield(0, 4)]
    require_that(protocol, "A FULL_HEADER starts with an IP header")
    while protocol do
        local size = subheader_size(packet, protocol, at)
        if not size or at + size > MAX_HEADER then break end
        at, protocol = at + size, add_subheader(context, protocol, packet:peek(at, size), at)
    end
    for index, address in ipairs(context.ends) do
        local port = context.ports and "." .. context.ports[index] or ""
        context.ends[index] = tostring(address) .. port
    end
    context.flow = table.concat(context.ends, " > ")
    return context
end

-- The packet types ------------------------------------------------------------------------------

-- RFC 2507 section 5.3, and RFC 3545 section 2.2 for C. Returns the CID.
local function read_length_fields(packet, context)
    local first = packet:peek(context.lengths[1].at, 2)
    local second = context.lengths[2] and packet:peek(context.lengths[2].at, 2)
    if context.tcp_size then return packet:cid(first, first:bitfield(8, 8)) end

    local long, has_data = first:bitfield(0, 1) == 1, first:bitfield(1, 1) == 1
    require_that(second or not (long or has_data), "This FULL_HEADER needs two length fields")
    local cid_range = long and second or first:range(1, 1)
    local cid = packet:cid(cid_range, cid_range:uint())
    packet.tree:add(field.generation, first, first:bitfield(2, 6))
    if has_data then
        local data = (long and first or second):range(1, 1)
        packet:link_sequence(data)
        if data:bitfield(3, 1) == 1 then
            packet.tree:add(field.flags, data, "C")
            context.checksum = "hdrcksum"
        end
    end
    return cid
end

local function full_header(packet)
    local context = read_chain(packet)
    local cid = read_length_fields(packet, context)
    if not packet.pinfo.visited then
        contexts[context_key(packet, context.tcp_size and "tcp" or "other", cid)] = context
    end

    local restored = packet:take(packet:left()):bytes()
    local function put16(at, value)
        restored:set_index(at, math.floor(value / 256) % 256)
        restored:set_index(at + 1, value % 256)
    end
    for _, length in ipairs(context.lengths) do put16(length.at, packet.wire_size - length.less) end
    if context.checksum == "hdrcksum" then put16(context.lengths[#context.lengths].at + 2, 0) end
    table.insert(packet.inner, { "ip", restored })
end

local function checksum_and_random(packet, context)
    packet:take(context.checksum and 2 or 0, context.checksum)
    packet:take(context.random, "random")
end

local function csrc_list(packet, count_octet)
    for _ = 1, count_octet and count_octet:bitfield(4, 4) or 0 do packet:take(4, "rtp.csrc") end
end

-- RFC 2508 section 3.3.2.
local function compressed_rtp(packet, cid_size)
    local cid, octet, names = packet:take_cid(cid_size), packet:take(1), { "M", "S", "T", "I" }
    local set, count_octet = packet:flags(octet, names), nil
    packet:link_sequence(octet)
    local context = find_context(packet, "other", cid)
    if not context then return end
    checksum_and_random(packet, context)
    if octet:bitfield(0, 4) == 15 then
        count_octet = packet:take(1, "rtp.cc")
        set = packet:flags(count_octet, names)
    end
    if set.I then packet:rtp_delta("ip.id_delta") end
    if set.S then packet:rtp_delta("rtp.seq_delta") end
    if set.T then packet:rtp_delta("rtp.timestamp_delta") end
    csrc_list(packet, count_octet)
end

-- RFC 3545 section 2.1, of which RFC 2508's form is the part with only dI.
local function compressed_udp(packet, cid_size)
    local cid, octet = packet:take_cid(cid_size), packet:take(1)
    local set = packet:flags(octet, { "F", "I", "dT", "dI" })
    packet:link_sequence(octet)
    local more = set.F and packet:flags(packet:take(1), { "M", "S", "T", "P", "C" }) or {}
    local count_octet = more.C and packet:take(1, "rtp.cc")
    local context = find_context(packet, "other", cid)
    if not context then return end
    checksum_and_random(packet, context)
    if set.dI then packet:rtp_delta("ip.id_delta") end
    if set.dT then packet:rtp_delta("rtp.timestamp_delta") end
    if set.I then packet:take(2, "ip.id") end
    if more.S then packet:take(2, "rtp.seq") end
    if more.T then packet:take(4, "rtp.timestamp") end
    if more.P then packet:take(1, "rtp.p_type") end
    csrc_list(packet, count_octet)
end

local function random_and_id(packet, context)
    packet:take(context.random, "random")
    packet:take(context.has_id and 2 or 0, "ip.id")
end

-- RFC 2507 section 6 c and d.
local function compressed_non_tcp(packet)
    local octet = packet:peek(1, 1)
    local range = packet:take(2 + octet:bitfield(0, 1))
    local high = range:bitfield(0, 8)
    local cid = packet:cid(range, range:len() == 3 and 256 * high + range:bitfield(16, 8) or high)
    packet.tree:add(field.generation, octet, octet:bitfield(2, 6))
    if octet:bitfield(1, 1) == 1 then packet:link_sequence(packet:take(1)) end
    local context = find_context(packet, "other", cid)
    if not context then return end
    random_and_id(packet, context)
    packet:take(context.checksum and 2 or 0, context.checksum)
end

-- RFC 2507 section 6 a. S W U and S A W U are RFC 1144's special cases, which carry no deltas.
local function compressed_tcp(packet)
    local cid = packet:take_cid(1)
    local set = packet:flags(packet:take(1), { "R", "O", "I", "P", "S", "A", "W", "U" })
    packet:take(2, "checksum")
    local context = find_context(packet, "tcp", cid)
    if not context then return end
    packet:take(context.random, "random")
    if set.R then packet:take(1, "tcp.r_octet") end
    if not (set.S and set.W and set.U) then
        if set.U then packet:tcp_delta("tcp.urgent") end
        if set.W then packet:tcp_delta("tcp.window_delta") end
        if set.A then packet:tcp_delta("tcp.ack_delta") end
        if set.S then packet:tcp_delta("tcp.seq_delta") end
    end
    if set.I then packet:tcp_delta("ip.id_delta") end
    if set.O then packet:take(context.tcp_size - 20, "tcp.options") end
end

-- RFC 2507 section 6 b.
local function compressed_tcp_nodelta(packet)
    local cid = packet:take_cid(1)
    local context = find_context(packet, "tcp", cid)
    if not context then return end
    random_and_id(packet, context)
    packet:take(4, "tcp.seq")
    packet:take(4, "tcp.ack")
    local size = math.max(4 * packet:take(2, "tcp.flags"):bitfield(0, 4), 20)
    for _, name in ipairs({ "tcp.window", "checksum", "tcp.urgent" }) do packet:take(2, name) end
    packet:take(size - 20, "tcp.options")
    if size ~= context.tcp_size and not packet.pinfo.visited then
        local changed = {}
        for key, value in pairs(context) do changed[key] = value end
        changed.tcp_size = size
        contexts[context_key(packet, "tcp", cid)] = changed
    end
end

-- RFC 2508 section 3.3.5 and RFC 2507 section 10.2.
local function context_state(packet)
    local kind = packet:take(1, "state.type"):uint()
    require_that(STATE_TYPES[kind], "Unknown CONTEXT_STATE type")
    for _ = 1, packet:take(1, "state.count"):uint() do
        packet:take_cid(kind == 2 and 2 or 1)
        if kind ~= 3 then
            packet:link_sequence(packet:take(1, "state.invalid"))
            local octet = packet:take(1)
            packet.tree:add(field.generation, octet, octet:bitfield(2, 6))
        end
    end
end

local function hex(range)
    return range and range:bytes():tohex() or ""
end

-- Takes a large CID (RFC 3095 section 4.5.6), and returns the Add-CID octet for its low four bits.
local function as_add_cid(packet)
    local range = packet:take(1 + packet:peek(0, 1):bitfield(0, 1))
    local cid = packet:cid(range, range:uint() % 16384)
    return cid % 16 == 0 and "" or string.format("%02x", 0xe0 + cid % 16)
end

-- RFC 3095 section 5.2.2.
local function rohc_feedback(packet, large)
    local code = packet:take(1):bitfield(5, 3)
    local size = code ~= 0 and code or packet:take(1):uint()
    local finish = packet.at + size
    local add_cid = large and as_add_cid(packet) or ""
    require_that(packet.at < finish, "ROHC feedback is too short")
    local data = add_cid .. hex(packet:take(finish - packet.at))
    size = math.floor(#data / 2)
    return string.format(size < 8 and "f%x%s" or "f0%02x%s", size, data)
end

-- Wireshark's ROHC dissector cannot be told from Lua that CIDs are large, so it gets small ones.
-- It overlooks an Add-CID octet that follows feedback, so it gets one element at a time.
local function rohc(packet, large)
    while packet:left() > 0 do
        local first, element = packet:peek(0, 1):uint(), nil
        if first == 0xe0 then
            packet:take(1) -- padding
        elseif first >= 0xf0 and first <= 0xf7 then
            element = rohc_feedback(packet, large)
        else
            local type_octet = hex(packet:take(1))
            local is_segment = first >= 0xfe
            element = (large and not is_segment and as_add_cid(packet) or "") .. type_octet
            element = element .. hex(packet:take(packet:left()))
        end
        if element then table.insert(packet.inner, { "rohc", ByteArray.new(element) }) end
    end
end

local DECODERS = {
    [0] = { rohc, false }, { rohc, true }, { full_header }, { compressed_tcp },
    { compressed_tcp_nodelta }, { compressed_non_tcp }, { compressed_rtp, 1 },
    { compressed_rtp, 2 }, { compressed_udp, 1 }, { compressed_udp, 2 }, { context_state },
}

-- The HC control parameter (RFC 4901 section 4.3) ------------------------------------------------

-- Returns the packet type, and the size without padding; or nothing if the parameter is wrong.
local function read_control(range, wire_size)
    if range:len() < 3 then return nil end
    local control = range:range(0, 2)
    local kind, length = control:bitfield(0, 8), control:bitfield(8, 6)
    if not PACKET_TYPES[kind] then return nil end
    if length == 0 and wire_size >= 64 then return kind, wire_size end
    if length > 2 and length <= wire_size then return kind, length end
end

-- The associated channel (RFC 4385 section 5), which Wireshark decodes once it is told.
local channels = DissectorTable.get("pwach.channel_type")

local function is_channel(range)
    return range:len() > 4 and range:range(0, 2):uint() == 0x1000
end

local function decode_packet(kind, range, wire_size, pinfo, tree, root)
    local packet = cursor(range, tree, field)
    pinfo.cols.info = PACKET_TYPES[kind]
    packet.pinfo, packet.label, packet.wire_size = pinfo, pinfo.match_uint, wire_size
    packet.inner = {} -- what other dissectors are to see
    guarded(tree, DECODERS[kind][1], packet, DECODERS[kind][2])
    packet:take(packet:left(), "payload")
    if #packet.inner > 0 then
        local summary = tostring(pinfo.cols.info)
        pinfo.cols.info = ""
        for _, inner in ipairs(packet.inner) do
            -- One that gives up has said so in the tree already.
            pcall(Dissector.call, Dissector.get(inner[1]), inner[2]:tvb("Restored"), pinfo, root)
        end
        pinfo.cols.info:prepend(summary .. ": ")
    end
end

-- RFC 3153 section 1.1.
local function decode_bundle(bundle, pinfo, root)
    local count, kind = 0, nil
    while bundle:left() > 0 do
        local flags = bundle:peek(0, 1)
        local length_field = bundle:take(1 + flags:bitfield(1, 1))
        local length = length_field:bitfield(2, 8 * length_field:len() - 2)
        local protocol = flags:bitfield(0, 1) == 1 and bundle:take(2 - bundle:peek(0, 1):uint() % 2)
        if protocol then kind = SUBFRAME_TYPES[protocol:uint()] end
        local size = length - (protocol and protocol:len() or 0)
        require_that(kind and size > 0, "A subframe has no known protocol, or is empty")
        local range = bundle:take(size)
        local tree = bundle.tree:add(field["subframe.type"], range, kind)
        tree:add(field["subframe.length"], length_field, length)
        if protocol then tree:add(field["subframe.protocol"], protocol) end
        count = count + 1
        subframe_number = count
        decode_packet(kind, range, size, pinfo, tree, root)
        pinfo.cols.info = "BUNDLE of " .. count
    end
end

function hcpw.dissector(tvb, pinfo, root)
    local tree = root:add(hcpw, tvb())
    if is_channel(tvb()) then
        tree:set_len(4):add(field.channel, tvb(2, 2))
        channels:try(tvb(2, 2):uint(), tvb(4):tvb(), pinfo, root)
        return
    end
    local kind, size = read_control(tvb(), tvb:reported_len())
    pinfo.cols.protocol = "HCPW"
    if not kind then
        pinfo.cols.info = "Bad HC control parameter"
        tree:add_proto_expert_info(malformed, "Bad HC control parameter")
        return
    end
    tree:add(field.type, tvb(0, 2))
    tree:add(field.length, tvb(0, 2))
    local body = tvb(2, math.min(size, tvb:len()) - 2)
    subframe_number = 0
    if kind == BUNDLE then
        local bundle = cursor(body, tree, field)
        bundle.wire_size = size - 2
        guarded(tree, function(rest) decode_bundle(rest, pinfo, root) end, bundle)
    else
        decode_packet(kind, body, size - 2, pinfo, tree, root)
    end
    if size < tvb:len() then tree:add(field.padding, tvb(size)) end
end

-- The type octet of draft-ash-avt-ecrtp-over-mpls-protocol-00 section 3.2 -----------------------

local lsp_field = declare(hcpw_lsp, "hcpw.lsp.", {
    { "type", "uint8", "Packet type", base.DEC, { table.unpack(PACKET_TYPES, 2, 10) }, 0xf0 },
})

function hcpw_lsp.dissector(tvb, pinfo, root)
    local tree, octet = root:add(hcpw_lsp, tvb()), tvb(0, 1):uint()
    pinfo.cols.protocol = "HCPW"
    tree:add(lsp_field.type, tvb(0, 1))
    if octet % 16 ~= 0 or octet == 0 or octet > 0x90 or tvb:len() < 2 then
        tree:add_proto_expert_info(malformed, "Bad type octet")
        return
    end
    subframe_number = 0
    decode_packet(math.floor(octet / 16) + 1, tvb(1), tvb:reported_len() - 1, pinfo, tree, root)
end

-- Finding the labels ----------------------------------------------------------------------------

local labels = DissectorTable.get("mpls.label")
local mpls = DissectorTable.get("ethertype"):get_dissector(ETHER_MPLS)
local found = {}

-- An Ethernet pseudowire starts with a control word, or with an address that could be anything.
local function looks_like_ethernet(payload)
    local common = { [0x0800] = true, [0x0806] = true, [0x8100] = true, [0x86dd] = true }
    return payload:len() >= 14 and common[payload:range(12, 2):uint()]
end

local function is_rohc_ir(payload)
    local at, first = 2, 0xe0
    -- Up to four octets of padding and an Add-CID octet come before it.
    while first >= 0xe0 and first < 0xf0 and at < math.min(8, payload:len()) do
        at, first = at + 1, payload:range(at, 1):uint()
    end
    return (first == 0xfc or first == 0xfd) and not looks_like_ethernet(payload:range(4))
end

local function looks_like_ours(payload, wire_size)
    local kind, size = read_control(payload, wire_size)
    if not kind or payload:len() < 5 or payload:bitfield(14, 2) ~= 0 then return false end
    if size < wire_size and wire_size > 46 then return false end -- more than padding follows
    if kind == BUNDLE then
        local at = 3 + payload:bitfield(17, 1)
        return payload:bitfield(16, 1) == 1 and payload:len() > at + 2 and
            SUBFRAME_TYPES[payload:range(at, 2 - payload:range(at, 1):uint() % 2):uint()] ~= nil
    end
    if kind == 2 then return ({ [4] = true, [6] = true })[payload:bitfield(16, 4)] end
    if kind == 0 and payload:bitfield(8, 2) == 0 then return is_rohc_ir(payload) end
    return size < 64 or not looks_like_ethernet(payload) and (kind ~= 1 or is_rohc_ir(payload))
end

local function is_full_header_on_lsp(payload)
    return payload:len() > 28 and ({ [0x104] = true, [0x106] = true })[payload:bitfield(0, 12)] and
        not looks_like_ethernet(payload)
end

local function consider(tvb)
    for at = 0, tvb:len() - 5, 4 do
        if tvb(at, 4):bitfield(23, 1) == 1 then
            local label = tvb(at, 4):bitfield(0, 20)
            local payload = tvb(at + 4)
            local ours = is_full_header_on_lsp(payload) and hcpw_lsp or
                looks_like_ours(payload, tvb:reported_len() - at - 4) and hcpw
            if label >= 16 and ours and not labels:get_dissector(label) then
                labels:add(label, ours)
                found[label] = ours
            end
            return
        end
    end
end

-- MPLS has no heuristic table, so this stands before it and adds labels to the one it has.
function finder.dissector(tvb, pinfo, root)
    if hcpw.prefs.find then consider(tvb) end
    return mpls:call(tvb, pinfo, root)
end

function hcpw.init()
    for label, proto in pairs(found) do labels:remove(label, proto) end
    found, contexts, context_of_frame = {}, {}, {}
end

labels:add_for_decode_as(hcpw)
labels:add_for_decode_as(hcpw_lsp)
DissectorTable.get("ethertype"):add(ETHER_MPLS, finder)
DissectorTable.get("gre.proto"):add(ETHER_MPLS, finder)
DissectorTable.get("ppp.protocol"):add(0x0281, finder)
DissectorTable.get("udp.port"):add(6635, finder)

-- The LDP interface parameters (RFC 4901 section 4.2) --------------------------------------------

local parameter_ids = Field.new("ldp.msg.tlv.fec.vc.intparam.id")

local SUB_TLVS = {
    [0x0d] = {
        title = "ROHC over MPLS",
        fields = { "max_cid", "mrru", "max_header" },
        suboptions = { { "PROFILES", "profile", 2 } },
    },
    [0x0f] = {
        title = "CRTP/ECRTP/IPHC over MPLS",
        fields = { "tcp_space", "non_tcp_space", "f_max_period", "f_max_time", "max_header" },
        suboptions = {
            { "RTP compression" },
            { "Enhanced RTP compression" },
            { "TCP or non-TCP only", "disabled", 1 },
        },
    },
}

local function suboption(option, layout)
    local kind, size = option:peek(0, 1), option:peek(1, 1):uint()
    require_that(size >= 2, "A suboption is too short")
    local range = option:take(size)
    local title, name, item_size = table.unpack(layout.suboptions[kind:uint()] or { "Unknown" })
    local items = cursor(range, option.tree:add(parameter.suboption, kind), parameter)
    items.tree:append_text(" (" .. title .. ")")
    items:take(2)
    while name and items:left() > 0 do items:take(item_size, name) end
end

local function sub_tlv(rest, layout)
    local size = rest:peek(1, 1):uint()
    require_that(size >= 4, "The sub-TLV is too short")
    rest.tree:set_len(math.min(size, rest:left()))
    local option = cursor(rest:peek(2, size - 2), rest.tree, parameter)
    require_that(option:take(2):uint() == 2 * 256 + size - 2, "Wrong option type or length")
    option:take(2, "protocol")
    for _, name in ipairs(layout.fields) do option:take(2, name) end
    while option:left() > 0 do suboption(option, layout) end
end

function hcpw_ldp.dissector(_, _, root)
    for _, id in ipairs({ parameter_ids() }) do
        local layout = SUB_TLVS[id.value]
        if layout then
            local range = id.source:range(id.offset)
            local tree = root:add(hcpw_ldp, range):append_text(": " .. layout.title)
            guarded(tree, sub_tlv, cursor(range, tree, parameter), layout)
        end
    end
end

register_postdissector(hcpw_ldp)

-- SCID_Request and SCID_Reply (the draft's section 3.3) ------------------------------------------

local object_classes = Field.new("rsvp.object")
local call_field = declare(hcpw_rsvp, "hcpw.rsvp.", {
    { "count", "uint8", "Calls" },
    { "call_id", "uint16", "VoIP-Call-ID" },
    { "scid", "uint16", "SCID" },
})

local function compression_object(object)
    local is_reply = object:take(4):bitfield(24, 8) == 2
    local count = object:take(1, "count"):uint()
    object.tree:append_text(is_reply and ": SCID_Reply" or ": SCID_Request")
    if is_reply then
        for _ = 1, count do object:take(2, "scid") end
        object:take(4 - object.at % 4)
    end
    for _ = 1, count do object:take(2, "call_id") end
end

function hcpw_rsvp.dissector(_, _, root)
    for _, class in ipairs({ object_classes() }) do
        if class.value == hcpw_rsvp.prefs.class then
            local rest = class.source:range(class.offset - 2)
            local range = rest:range(0, math.min(rest:len(), rest:range(0, 2):uint()))
            local tree = root:add(hcpw_rsvp, range)
            guarded(tree, compression_object, cursor(range, tree, call_field))
        end
    end
end

register_postdissector(hcpw_rsvp)
