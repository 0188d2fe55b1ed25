import { derivePassphrase, LdnService } from "tickfish/ldn";
import { expect, test } from "vitest";
import { must } from "../ldn/world.ts";
import { Live, until } from "../support/live.ts";

/** The top bit is set, so it is negative in GDScript. */
const GAME_ID = 0xf100_0000_0000_0007n;

export function ldnChecks(stage) {
  /** One game hosts, and another finds the network by a scan and joins it. */
  async function network(passphrase) {
    const [host, station] = stage.games;
    const settings = JSON.stringify({ url: stage.ldnUrl, bridge_url: stage.bridgeUrl, passphrase });
    for (const game of [host, station]) {
      await game.run(`
        k.ldn = p.add(TickfishLdn.new(), ${settings})
        k.ldn.game_id = ${BigInt.asIntN(64, GAME_ID)}
        k.ldn.connect_to_server()`);
    }
    await host.run(
      'k.ldn.open_access_point()\nk.ldn.set_advertise_data(PackedByteArray([0, 255]))\nk.ldn.create_network("Zoë")',
    );
    await host.until('p.all("network_joined")');
    await station.run("k.ldn.open_station()\nk.ldn.scan()");
    await station.until('p.all("scan_result")');
    await station.run('k.found = p.all("scan_result")[0][0][0]\nk.ldn.join_network(k.found, "Station")');
    await station.until('p.all("network_joined")');
    return { host, station, address: await host.get("k.ldn.get_ipv4_address()") };
  }

  test("datagrams flow between two games and a Node client", async () => {
    const passphrase = `datagrams ${stage.runtime}`;
    const { host, station, address } = await network(passphrase);
    const found =
      "[Array(k.found.advertise_data), k.found.local_communication_id == k.ldn.game_id, k.found.nodes[0].user_name]";
    expect(await station.get(found)).toEqual([[0, 255], true, "Zoë"]);
    expect(await station.get("[k.ldn.open_access_point(), k.ldn.last_error.kind]")).toEqual([2, "WrongState"]);

    const node = new Live(LdnService.connect(stage.ldnUrl, { passphrase: derivePassphrase(passphrase) }));
    node.client.openStation();
    node.client.scan({ localCommunicationId: GAME_ID });
    node.client.connect((await node.next("LdnScanResult")).networks[0], { userName: "Node" });
    const { ipv4Address } = await node.next("LdnNetworkJoined");
    const socket = must(node.client.socket("udp"));
    socket.bind(7000);
    await host.run("k.udp = k.ldn.bind_udp(7000)\nk.taken = k.ldn.bind_udp(7000)");
    expect(await host.until("k.taken.get_error()")).toMatchObject({ kind: "EADDRINUSE" });

    await station.run(`
      k.udp = k.ldn.bind_udp()
      var peer: PacketPeer = k.udp
      k.udp.set_dest_address("255.255.255.255", 7000)
      peer.put_var({"slot": 3})`);
    await host.until("k.udp.get_available_packet_count()");
    const from = await station.get("[k.ldn.get_ipv4_address(), k.udp.get_local_port()]");
    expect(await host.get("[k.udp.get_var(), k.udp.get_packet_ip(), k.udp.get_packet_port()]")).toEqual([
      { slot: 3 },
      ...from,
    ]);
    expect(await until(() => socket.recvFrom().value)).toMatchObject({ address: from[0], port: from[1] });

    socket.sendTo(new TextEncoder().encode("привет 🎮"), address, 7000);
    await host.until("k.udp.get_available_packet_count()");
    expect(await host.get("[k.udp.get_packet().get_string_from_utf8(), k.udp.get_packet_ip()]")).toEqual([
      "привет 🎮",
      ipv4Address,
    ]);

    await host.run("k.udp.close()\nk.udp = k.ldn.bind_udp(7000)\nk.ldn.destroy_network()");
    await host.until("k.udp.get_local_port() == 7000");
    await station.until('p.all("network_left")');
    expect(await station.get("[k.udp.put_var(1), k.ldn.last_error.kind]")).toEqual([2, "ENETUNREACH"]);
  });

  test("a stream carries more than its window, whole and in order, and closes in good order", async () => {
    const { host, station, address } = await network(`streams ${stage.runtime}`);
    const content = "PackedInt32Array(range(700000)).to_byte_array()";
    await host.run("k.listener = k.ldn.listen_tcp(7001)");
    await host.until("k.listener.is_listening()");
    await station.run(`
      k.refused = k.ldn.connect_tcp("${address}", 7002)
      k.stream = k.ldn.connect_tcp("${address}", 7001)
      k.stream.output.put_data(${content})
      k.stream.shutdown()`);
    await host.until("k.listener.is_connection_available()");
    const received = await host.run(`
      var stream: TickfishStream = k.listener.take_connection()
      var bytes := PackedByteArray()
      while not stream.is_finished():
        await p.get_tree().process_frame
        bytes += stream.input.get_data(stream.input.get_available_bytes())[1]
      stream.output.put_utf8_string("thanks")
      return [bytes == ${content}, stream.get_connected_host()]`);
    expect(received).toEqual([true, await station.get("k.ldn.get_ipv4_address()")]);
    await station.until("k.stream.get_status() == StreamPeerTCP.STATUS_NONE");
    expect(await station.get("k.stream.input.get_utf8_string()")).toBe("thanks");
    expect(await station.until("k.refused.get_error()")).toMatchObject({ kind: "ECONNREFUSED" });
  });
}
