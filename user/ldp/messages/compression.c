#include "ldp/messages/compression.h"

#include "ldp/messages/tlv.h"

#define OPTION_IP_COMPRESSION 2
#define PROTOCOL_IPHC         0x0061
#define PROTOCOL_ROHC         0x0003
#define IPHC_FIELDS_SIZE      12
#define ROHC_FIELDS_SIZE      8

#define SUBOPTION_RTP          1
#define SUBOPTION_ENHANCED_RTP 2
#define SUBOPTION_CLASS_OFF    3
#define CLASS_TCP              1
#define CLASS_NON_TCP          2
#define SUBOPTION_PROFILES     1
#define PROFILE_BITS           32

#define MAX_TCP_SPACE 255
#define MAX_ROHC_CID  16383

#define SUGGESTED_TCP_SPACE    15
#define SUGGESTED_F_MAX_PERIOD 256
#define SUGGESTED_F_MAX_TIME   5

/* Splits the one option that must fill `value` into its fixed fields and its suboptions. */
static bool open_option(struct ldp_reader value, u16 protocol, size_t fields_size,
                        struct ldp_reader *fields, struct ldp_reader *suboptions)
{
    u8 type;

    return ldp_take_option(&value, &type, suboptions) && !value.left &&
           type == OPTION_IP_COMPRESSION && ldp_take(suboptions, fields_size, fields) &&
           get16(fields->at) == protocol;
}

static bool decode_iphc_suboption(struct ldp_reader *suboptions, struct ldp_iphc_option *option)
{
    struct ldp_reader value;
    u8 type;

    if (!ldp_take_option(suboptions, &type, &value))
        return false;
    switch (type) {
    case SUBOPTION_RTP:
        option->rtp = true;
        return !value.left;
    case SUBOPTION_ENHANCED_RTP:
        option->enhanced_rtp = true;
        return !value.left;
    case SUBOPTION_CLASS_OFF:
        if (value.left != 1)
            return false;
        option->no_tcp |= value.at[0] == CLASS_TCP;
        option->no_non_tcp |= value.at[0] == CLASS_NON_TCP;
        return value.at[0] == CLASS_TCP || value.at[0] == CLASS_NON_TCP;
    default:
        return true;
    }
}

void ldp_decode_iphc_option(struct ldp_reader value, struct ldp_iphc_option *option)
{
    struct ldp_reader fields, suboptions;

    option->present = true;
    if (!open_option(value, PROTOCOL_IPHC, IPHC_FIELDS_SIZE, &fields, &suboptions)) {
        option->malformed = true;
        return;
    }
    option->tcp_space = get16(fields.at + 2);
    option->non_tcp_space = get16(fields.at + 4);
    option->f_max_period = get16(fields.at + 6);
    option->f_max_time = get16(fields.at + 8);
    option->max_header = get16(fields.at + 10);
    while (suboptions.left && !option->malformed)
        option->malformed = !decode_iphc_suboption(&suboptions, option);
}

static bool decode_rohc_suboption(struct ldp_reader *suboptions, struct ldp_rohc_option *option)
{
    struct ldp_reader value, profile;
    u8 type;

    if (!ldp_take_option(suboptions, &type, &value))
        return false;
    if (type != SUBOPTION_PROFILES)
        return true;
    option->has_profiles = true;
    while (ldp_take(&value, 2, &profile))
        if (get16(profile.at) < PROFILE_BITS)
            option->profiles |= 1U << get16(profile.at);
    return !value.left;
}

void ldp_decode_rohc_option(struct ldp_reader value, struct ldp_rohc_option *option)
{
    struct ldp_reader fields, suboptions;

    option->present = true;
    if (!open_option(value, PROTOCOL_ROHC, ROHC_FIELDS_SIZE, &fields, &suboptions)) {
        option->malformed = true;
        return;
    }
    option->max_cid = get16(fields.at + 2);
    option->mrru = get16(fields.at + 4);
    option->max_header = get16(fields.at + 6);
    while (suboptions.left && !option->malformed)
        option->malformed = !decode_rohc_suboption(&suboptions, option);
}

static void encode_class_off(struct ldp_pdu *pdu, u8 class)
{
    const size_t start = ldp_begin_option(pdu, SUBOPTION_CLASS_OFF);

    ldp_put8(pdu, class);
    ldp_end_option(pdu, start);
}

void ldp_encode_iphc_option(const struct ldp_iphc_option *option, struct ldp_pdu *pdu)
{
    const size_t start = ldp_begin_option(pdu, OPTION_IP_COMPRESSION);

    ldp_put16(pdu, PROTOCOL_IPHC);
    ldp_put16(pdu, option->tcp_space);
    ldp_put16(pdu, option->non_tcp_space);
    ldp_put16(pdu, option->f_max_period);
    ldp_put16(pdu, option->f_max_time);
    ldp_put16(pdu, option->max_header);
    if (option->rtp)
        ldp_end_option(pdu, ldp_begin_option(pdu, SUBOPTION_RTP));
    if (option->enhanced_rtp)
        ldp_end_option(pdu, ldp_begin_option(pdu, SUBOPTION_ENHANCED_RTP));
    if (option->no_tcp)
        encode_class_off(pdu, CLASS_TCP);
    if (option->no_non_tcp)
        encode_class_off(pdu, CLASS_NON_TCP);
    ldp_end_option(pdu, start);
}

static void encode_profiles(u32 profiles, struct ldp_pdu *pdu)
{
    const size_t start = ldp_begin_option(pdu, SUBOPTION_PROFILES);

    for (u16 profile = 0; profile < PROFILE_BITS; profile++)
        if (profiles >> profile & 1)
            ldp_put16(pdu, profile);
    ldp_end_option(pdu, start);
}

void ldp_encode_rohc_option(const struct ldp_rohc_option *option, struct ldp_pdu *pdu)
{
    const size_t start = ldp_begin_option(pdu, OPTION_IP_COMPRESSION);

    ldp_put16(pdu, PROTOCOL_ROHC);
    ldp_put16(pdu, option->max_cid);
    ldp_put16(pdu, option->mrru);
    ldp_put16(pdu, option->max_header);
    if (option->has_profiles)
        encode_profiles(option->profiles, pdu);
    ldp_end_option(pdu, start);
}

static u16 highest_cid(u32 contexts)
{
    return contexts ? contexts - 1 : 0;
}

static bool type_has(const struct ldp_pw_fec *fec, enum ldp_option option)
{
    const struct pw_type *type = pw_type_of(fec->type);

    return type && type->ldp_options & option;
}

void ldp_advertise_limits(const struct hc_limits *limits, struct ldp_pw_fec *fec)
{
    if (type_has(fec, LDP_OPTION_ROHC)) {
        fec->rohc = (struct ldp_rohc_option){
            .present = limits->contexts,
            .max_cid = highest_cid(limits->contexts),
            .mrru = limits->mrru,
            .max_header = limits->max_header,
            .has_profiles = true,
            .profiles = limits->profiles,
        };
    } else if (type_has(fec, LDP_SUBOPTION_CLASS_OFF)) {
        fec->iphc = (struct ldp_iphc_option){
            .present = limits->contexts || limits->tcp_contexts,
            .tcp_space = highest_cid(limits->tcp_contexts),
            .non_tcp_space = highest_cid(limits->contexts),
            .f_max_period = limits->f_max_period,
            .f_max_time = limits->f_max_time,
            .max_header = limits->max_header,
            .no_tcp = !limits->tcp_contexts,
            .no_non_tcp = !limits->contexts,
        };
    } else if (type_has(fec, LDP_OPTION_IPHC)) {
        fec->iphc = (struct ldp_iphc_option){
            .present = limits->contexts,
            .tcp_space = SUGGESTED_TCP_SPACE,
            .non_tcp_space = highest_cid(limits->contexts),
            .f_max_period = SUGGESTED_F_MAX_PERIOD,
            .f_max_time = SUGGESTED_F_MAX_TIME,
            .max_header = limits->max_header,
            .rtp = type_has(fec, LDP_SUBOPTION_RTP),
            .enhanced_rtp = type_has(fec, LDP_SUBOPTION_ENHANCED_RTP),
        };
    }
}

static const char *iphc_fault(const struct ldp_pw_fec *fec)
{
    const struct ldp_iphc_option *option = &fec->iphc;
    const bool has_classes = type_has(fec, LDP_SUBOPTION_CLASS_OFF);

    if (!type_has(fec, LDP_OPTION_IPHC))
        return "the RFC 3544 option is for CRTP, ECRTP and IPHC only";
    if (option->malformed)
        return "the RFC 3544 option is malformed";
    if (option->rtp && option->enhanced_rtp)
        return "the RTP and Enhanced RTP suboptions are both present";
    if (option->rtp != type_has(fec, LDP_SUBOPTION_RTP))
        return option->rtp ? "the RTP suboption is for CRTP only" : "the RTP suboption is missing";
    if (option->enhanced_rtp != type_has(fec, LDP_SUBOPTION_ENHANCED_RTP))
        return option->enhanced_rtp ? "the Enhanced RTP suboption is for ECRTP only"
                                    : "the Enhanced RTP suboption is missing";
    if (!has_classes && (option->no_tcp || option->no_non_tcp))
        return "suboption 3 is for IPHC only";
    if (has_classes && !option->no_tcp && option->tcp_space > MAX_TCP_SPACE)
        return "TCP_SPACE is above 255";
    return NULL;
}

static const char *rohc_fault(const struct ldp_pw_fec *fec)
{
    const struct ldp_rohc_option *option = &fec->rohc;

    if (!type_has(fec, LDP_OPTION_ROHC))
        return "the RFC 3241 option is for ROHC only";
    if (option->malformed)
        return "the RFC 3241 option is malformed";
    if (!option->has_profiles)
        return "the PROFILES suboption is missing";
    return option->max_cid > MAX_ROHC_CID ? "MAX_CID is above 16383" : NULL;
}

const char *ldp_compression_fault(const struct ldp_pw_fec *fec)
{
    const char *fault = fec->iphc.present ? iphc_fault(fec) : NULL;

    return !fault && fec->rohc.present ? rohc_fault(fec) : fault;
}

struct hc_limits ldp_advertised_limits(const struct ldp_pw_fec *fec)
{
    const struct ldp_iphc_option *iphc = &fec->iphc;
    const bool has_classes = type_has(fec, LDP_SUBOPTION_CLASS_OFF);

    if (fec->rohc.present)
        return (struct hc_limits){
            .contexts = fec->rohc.max_cid + 1,
            .max_header = fec->rohc.max_header,
            .mrru = fec->rohc.mrru,
            .profiles = fec->rohc.profiles,
        };
    if (!iphc->present)
        return (struct hc_limits){0};
    /* Section 4.2.1: CRTP and ECRTP ignore the fields that only IPHC uses. */
    return (struct hc_limits){
        .contexts = iphc->no_non_tcp ? 0 : iphc->non_tcp_space + 1,
        .tcp_contexts = has_classes && !iphc->no_tcp ? iphc->tcp_space + 1 : 0,
        .max_header = iphc->max_header,
        .f_max_period = has_classes ? iphc->f_max_period : SUGGESTED_F_MAX_PERIOD,
        .f_max_time = has_classes ? iphc->f_max_time : SUGGESTED_F_MAX_TIME,
    };
}
