/*
 * A plugin for pppd 2.4: the MPLS Control Protocol (RFC 3032 section 4). Load it at both ends with
 * `plugin mplscp.so`. MPLSCP has no options, so pppd's own state machine does nearly everything.
 * Until it is open, the kernel drops labelled packets, and hcpw sends none.
 */
#include <pppd/pppd.h> /* first, for it has a `bool` of its own */

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <pppd/fsm.h>

#include "wire/ppp.h"

#define PPP_PROTOCOL_ECP 0x8053

char pppd_version[] = VERSION;
void plugin_init(void);

static fsm machine;

static bool set_open_name(bool is_open)
{
    char buffer[1024] = "";
    char name[sizeof(MPLSCP_OPEN_NAME "4294967295")];
    struct nlmsghdr *request = mnl_nlmsg_put_header(buffer);
    struct ifinfomsg *link = mnl_nlmsg_put_extra_header(request, sizeof(*link));
    struct nlattr *properties = mnl_attr_nest_start(request, IFLA_PROP_LIST);
    struct mnl_socket *socket = mnl_socket_open(NETLINK_ROUTE);

    request->nlmsg_type = is_open ? RTM_NEWLINKPROP : RTM_DELLINKPROP;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK;
    link->ifi_index = (int)if_nametoindex(ifname);
    snprintf(name, sizeof(name), MPLSCP_OPEN_NAME, (unsigned)link->ifi_index);
    mnl_attr_put_strz(request, IFLA_ALT_IFNAME, name);
    mnl_attr_nest_end(request, properties);
    if (!socket)
        return false;

    const ssize_t size = mnl_socket_sendto(socket, request, request->nlmsg_len) < 0
                             ? -1
                             : mnl_socket_recvfrom(socket, buffer, sizeof(buffer));

    mnl_socket_close(socket);
    return size > 0 && mnl_cb_run(buffer, size, 0, 0, NULL, NULL) >= 0;
}

static void on_up(fsm *state)
{
    sifnpmode(state->unit, PPP_PROTOCOL_MPLS, NPMODE_PASS);
    if (!set_open_name(true))
        warn("MPLSCP: cannot mark %s as open: %m", ifname);
    np_up(state->unit, PPP_PROTOCOL_MPLS);
    notice("MPLSCP is open");
}

static void on_down(fsm *state)
{
    set_open_name(false);
    sifnpmode(state->unit, PPP_PROTOCOL_MPLS, NPMODE_DROP);
    np_down(state->unit, PPP_PROTOCOL_MPLS);
}

static void on_finished(fsm *state)
{
    np_finished(state->unit, PPP_PROTOCOL_MPLS);
}

/* NOLINTBEGIN(readability-non-const-parameter): pppd gives these their types. */

/* Whatever option the peer asks for is rejected, by sending it back as it is. */
static int judge_request(fsm *state __attribute__((unused)),
                         u_char *options __attribute__((unused)), int *size,
                         int must_reject __attribute__((unused)))
{
    return *size ? CONFREJ : CONFACK;
}

static void receive(int unit __attribute__((unused)), u_char *packet, int size)
{
    fsm_input(&machine, packet, size);
}

static int print_packet(u_char *packet, int size, printer_func print, void *data)
{
    static const char *const codes[] = {"ConfReq", "ConfAck", "ConfNak", "ConfRej",
                                        "TermReq", "TermAck", "CodeRej"};

    if (size < HEADERLEN || packet[0] < CONFREQ || packet[0] > CODEREJ)
        return 0;
    print(data, " %s id=0x%x", codes[packet[0] - CONFREQ], packet[1]);
    return HEADERLEN;
}

static void close_protocol(int unit __attribute__((unused)), char *reason)
{
    fsm_close(&machine, reason);
}

/* NOLINTEND(readability-non-const-parameter) */

static void rejected(int unit __attribute__((unused)))
{
    warn("MPLSCP: the peer does not speak it, so no labelled packet will be sent");
    fsm_protreject(&machine);
}

static void lower_up(int unit __attribute__((unused)))
{
    fsm_lowerup(&machine);
}

static void lower_down(int unit __attribute__((unused)))
{
    fsm_lowerdown(&machine);
}

static void open_protocol(int unit)
{
    if (machine.state != OPENED)
        sifnpmode(unit, PPP_PROTOCOL_MPLS, NPMODE_DROP);
    fsm_open(&machine);
}

static void init(int unit)
{
    static fsm_callbacks callbacks = {.reqci = judge_request,
                                      .up = on_up,
                                      .down = on_down,
                                      .finished = on_finished,
                                      .proto_name = "MPLSCP"};

    machine = (fsm){.unit = unit, .protocol = PPP_PROTOCOL_MPLSCP, .callbacks = &callbacks};
    fsm_init(&machine);
}

static struct protent mplscp = {
    .protocol = PPP_PROTOCOL_MPLSCP,
    .init = init,
    .input = receive,
    .protrej = rejected,
    .lowerup = lower_up,
    .lowerdown = lower_down,
    .open = open_protocol,
    .close = close_protocol,
    .printpkt = print_packet,
    .enabled_flag = true,
    .name = "MPLSCP",
    .data_name = "MPLS",
};

/* pppd's table has no free slot. ECP's holds only a stub, which negotiates nothing. */
void plugin_init(void)
{
    for (struct protent **slot = protocols; *slot; slot++) {
        if ((*slot)->protocol == PPP_PROTOCOL_ECP) {
            *slot = &mplscp;
            init(0);
            return;
        }
    }
    fatal("MPLSCP: this pppd has no slot for another protocol");
}
