#!/usr/bin/perl
# An SMSC on Net::SMPP, which does all of its encoding and decoding. It sends a receipt for every submit.
# Each line in is a message from a phone: NUMBER ESM_CLASS HEX. Each line out is a JSON event.
use strict;
use warnings;
use IO::Select;
use JSON::PP;
use Net::SMPP;

$| = 1;
$SIG{PIPE} = 'IGNORE';
my ($system_id, $password) = @ARGV;
my $listener = Net::SMPP->new_listen('127.0.0.1', port => 0, async => 1) or die "cannot listen: $!";
my $select = IO::Select->new($listener, \*STDIN);
my ($receiver, $input, $id) = (undef, '', 0xB8BE00);

sub tell_test { print encode_json({@_}), "\n" }

sub from_phone {
    my ($number, @fields) = @_;
    $receiver->deliver_sm(
        source_addr_ton => 1, source_addr_npi => 1, source_addr => $number, destination_addr => '90000',
        async => 1, @fields,
    );
}

sub submitted {
    my ($client, $pdu) = @_;
    $client->submit_sm_resp(seq => $pdu->{seq}, message_id => sprintf('%08X', ++$id));
    tell_test(
        event => 'submit', to => $pdu->{destination_addr}, from => $pdu->{source_addr},
        esm_class => $pdu->{esm_class}, coding => $pdu->{data_coding}, data => unpack('H*', $pdu->{short_message}),
    );
    return unless $pdu->{registered_delivery} & 1;
    # Receipts take turns: as text with the id in another form, and as TLVs.
    my $text = 'id:%x sub:001 dlvrd:001 submit date:2603011200 done date:2603011201 stat:DELIVRD err:000 text:';
    my @receipt = $id % 2
        ? (short_message => sprintf($text, $id))
        : (receipted_message_id => sprintf("%08X\0", $id), message_state => chr 2);
    from_phone($pdu->{destination_addr}, esm_class => 4, @receipt);
}

sub handle {
    my ($client, $pdu) = @_;
    my $command = $pdu->explain_cmd;
    if ($command =~ /^bind_/) {
        my $status = $pdu->{system_id} ne $system_id ? 0x0F : $pdu->{password} ne $password ? 0x0E : 0;
        my $respond = "${command}_resp";
        $client->$respond(seq => $pdu->{seq}, status => $status, system_id => 'perl');
        $receiver = $client if !$status && $command ne 'bind_transmitter';
        tell_test(event => $command, status => $status, version => $pdu->{interface_version});
    } elsif ($command eq 'submit_sm') {
        submitted($client, $pdu);
    } else {
        $client->enquire_link_resp(seq => $pdu->{seq}) if $command eq 'enquire_link';
        $client->unbind_resp(seq => $pdu->{seq}) if $command eq 'unbind';
        tell_test(event => $command, status => $pdu->{status});
    }
}

tell_test(event => 'listening', port => $listener->sockport);
while (1) {
    for my $ready ($select->can_read) {
        if ($ready == $listener) {
            $select->add($listener->accept);
        } elsif ($ready == \*STDIN) {
            sysread(STDIN, $input, 65536, length $input) or exit;
            while ($input =~ s/^(\d+) (\d+) (\w*)\n//) {
                my ($number, $esm_class, $data) = ($1, $2, pack 'H*', $3);
                from_phone($number, esm_class => $esm_class, data_coding => 8, short_message => $data);
            }
        } elsif (my $pdu = do { local $SIG{__WARN__} = sub { }; $ready->read_pdu }) {
            handle($ready, $pdu);
        } else {
            $select->remove($ready);
            $ready->close;
        }
    }
}
