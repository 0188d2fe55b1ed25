using System;
using System.Collections.Generic;

namespace Tickfish
{
    /// <summary>
    /// A connection to a RyuLDN server: host or join a network, then use sockets on it. A command in the wrong
    /// <see cref="State"/> is refused with "WrongState".
    /// </summary>
    public sealed class LdnService : PollingClient
    {
        /// <summary>The bridge numbers accepted sockets above this.</summary>
        const int MaxSocketNumber = 32767;

        static readonly string[] States =
            { "None", "Initialized", "AccessPointOpened", "AccessPointCreated", "StationOpened", "StationConnected" };
        static readonly CommandResult NoSocketNumber =
            CommandError.Refusal("EMFILE", "Too many sockets are open. Close one.");

        readonly EventPool<LdnSocketData> dataEvents = new EventPool<LdnSocketData>(() => new LdnSocketData());
        /// <summary>Each stays until the bridge says that its number is free.</summary>
        readonly Dictionary<int, LdnSocket> sockets = new Dictionary<int, LdnSocket>();
        /// <summary>Sockets whose closing found the command buffer full.</summary>
        readonly Queue<int> unclosed = new Queue<int>();
        JsonValue status = JsonValue.Null;
        int lastSocketNumber;

        LdnService(string url, LdnConfig config) : base(OpenLink(config)) => Call("ldn.open", url, config.ToOptions());

        public LdnState State => (LdnState)Math.Max(0, Array.IndexOf(States, status["state"].Text));

        /// <summary>The link to the server, such as "Connecting", "Ready" or "Backoff".</summary>
        public string ConnectionState => status["connectionState"].Text ?? "Disconnected";

        /// <summary>The network that this client hosts or has joined, or null.</summary>
        public LdnNetwork Network => BridgeObject.Wrap(status["network"], () => new LdnNetwork());

        /// <summary>0.0.0.0 outside a network.</summary>
        public LdnAddress Ipv4Address => LdnAddress.From(status["ipv4Address"]);

        /// <summary>A datagram to this reaches every member.</summary>
        public LdnAddress BroadcastAddress => LdnAddress.From(status["broadcastAddress"]);

        public string MacAddress => status["macAddress"].Text;

        /// <summary>Why the last network was left.</summary>
        public string DisconnectReason => status["disconnectReason"].Text ?? "None";

        internal override string LastEventType => nameof(LdnDisconnected);

        /// <summary>Returns at once. The first poll dials, and requests wait for <see cref="LdnReady"/>.</summary>
        /// <param name="url">Such as <c>ws://localhost:3536/ldn</c>.</param>
        /// <param name="config">Null keeps every default.</param>
        public static LdnService Connect(string url, LdnConfig config = null) =>
            new LdnService(url ?? throw new ArgumentNullException(nameof(url)), config ?? new LdnConfig());

        /// <summary>The first step of a host.</summary>
        public CommandResult OpenAccessPoint() => Call("ldn.openAccessPoint");

        /// <summary>Answered by <see cref="LdnNetworkJoined"/> or <see cref="LdnRequestFailed"/>.</summary>
        public CommandResult CreateNetwork(CreateNetworkParams network) => Create("ldn.createNetwork", network, null);

        /// <summary>The same, under 32 hex digits that the players have agreed on.</summary>
        public CommandResult CreateNetworkPrivate(CreateNetworkParams network, string sessionId) =>
            Create("ldn.createNetworkPrivate", network, sessionId);

        /// <summary>Ends the network for every member.</summary>
        public CommandResult DestroyNetwork() => Call("ldn.destroyNetwork");

        /// <summary>Stops being a host.</summary>
        public CommandResult CloseAccessPoint() => Call("ldn.closeAccessPoint");

        /// <summary>The first step of a joiner.</summary>
        public CommandResult OpenStation() => Call("ldn.openStation");

        /// <summary>
        /// Answered by <see cref="LdnScanResult"/>, with the networks that match every argument given.
        /// </summary>
        public CommandResult Scan(ulong? localCommunicationId = null, int? sceneId = null, string sessionId = null) =>
            Call("ldn.scan", new JsonObject
            {
                ["localCommunicationId"] = CreateNetworkParams.Hex(localCommunicationId),
                ["sceneId"] = sceneId,
                ["sessionId"] = sessionId,
            });

        /// <summary>
        /// Joins a scanned network. Answered by <see cref="LdnNetworkJoined"/> or <see cref="LdnRequestFailed"/>.
        /// </summary>
        public CommandResult Connect(LdnNetwork network, string userName, int localCommunicationVersion = 0) => Call(
            "ldn.connect",
            (network ?? throw new ArgumentNullException(nameof(network))).Fields,
            Joiner(userName, localCommunicationVersion, null));

        /// <summary>Joins a private network.</summary>
        public CommandResult ConnectPrivate(string sessionId, string userName, int localCommunicationVersion = 0) =>
            Call("ldn.connectPrivate", Joiner(userName, localCommunicationVersion, sessionId));

        /// <summary>Leaves the network, and stays connected to the server.</summary>
        public CommandResult Disconnect() => Call("ldn.disconnect");

        /// <summary>Stops being a joiner.</summary>
        public CommandResult CloseStation() => Call("ldn.closeStation");

        /// <summary>Removes a member from the network that this client hosts.</summary>
        public CommandResult Reject(LdnAddress address) => Call("ldn.reject", address.ToString());

        /// <summary>Up to 384 bytes that scans show. Empty clears them.</summary>
        public CommandResult SetAdvertiseData(ReadOnlySpan<byte> data) =>
            Call("ldn.setAdvertiseData", BitConverter.ToString(data.ToArray()).Replace("-", ""));

        /// <summary>Sets whom this host lets in.</summary>
        public CommandResult SetStationAcceptPolicy(AcceptPolicy policy) =>
            Call("ldn.setStationAcceptPolicy", LdnNetwork.Policies[(int)policy]);

        /// <summary>Adds a MAC to the black or white list.</summary>
        public CommandResult AddAcceptFilterEntry(string macAddress) => Call("ldn.addAcceptFilterEntry", macAddress);

        /// <summary>Empties that list.</summary>
        public CommandResult ClearAcceptFilter() => Call("ldn.clearAcceptFilter");

        /// <summary>Replaces <see cref="LdnConfig.Passphrase"/>.</summary>
        public CommandResult SetPassphrase(string passphrase) => Call("ldn.setPassphrase", passphrase ?? "");

        /// <summary>
        /// Opens a UDP socket. Port 0 picks a free one. A failure comes as <see cref="LdnSocketClosed"/>.
        /// </summary>
        public LdnSocket OpenUdp(int port = 0) => Open(LdnSocketState.Open, number => Call("ldn.udp", number, port));

        /// <summary>
        /// Opens a TCP listener. Each stream that it accepts comes as <see cref="LdnSocketIncoming"/>.
        /// </summary>
        public LdnSocket Listen(int port) => Open(LdnSocketState.Listening, number => Call("ldn.listen", number, port));

        /// <summary>
        /// Opens a TCP stream. Answered by <see cref="LdnSocketConnected"/> or <see cref="LdnSocketClosed"/>.
        /// </summary>
        public LdnSocket Dial(LdnAddress address, int port) =>
            Open(LdnSocketState.Connecting, number => Call("ldn.dial", number, address.ToString(), port));

        internal void CloseSocket(int number)
        {
            if (!Call("ldn.closeSocket", number).Ok) unclosed.Enqueue(number);
        }

        internal override void BeginBatch()
        {
            dataEvents.Reset();
            for (int waiting = unclosed.Count; waiting > 0; waiting--) CloseSocket(unclosed.Dequeue());
        }

        internal override void HandleControl(string type, JsonValue fields)
        {
            if (type == "LdnSocket") HandleSocket((int)fields["socket"].Number, fields);
            else if (type == "LdnStatus")
            {
                status = fields;
                // A dial is never refused here, so that all its failures come in one way: as an event.
                HandleRefusals(fields, "ldn.dial");
            }
            else if (type != "Status") Add(LdnEvents.Make(type), fields);
        }

        internal override void HandleData(EventKind kind, int flags, int subject, byte[] batch, int from, int to)
        {
            if (kind != EventKind.Socket || !sockets.TryGetValue(subject, out var socket)) return;
            if (socket.State == LdnSocketState.Closed) return;
            var data = dataEvents.Take(batch, from + 8, to);
            data.Socket = socket;
            data.Address = new LdnAddress(WordAt(batch, from));
            data.Port = (int)WordAt(batch, from + 4);
            Events.Add(data);
        }

        internal override void HandleEnd()
        {
            status = JsonValue.Null;
            foreach (var socket in sockets.Values) socket.HandleClosed(null);
            sockets.Clear();
        }

        static JsonObject Joiner(string userName, int version, string sessionId) => new JsonObject
        {
            ["userName"] = userName,
            ["localCommunicationVersion"] = version,
            ["sessionId"] = sessionId,
        };

        CommandResult Create(string name, CreateNetworkParams network, string sessionId) =>
            Call(name, (network ?? throw new ArgumentNullException(nameof(network))).ToOptions(sessionId));

        LdnSocket Open(LdnSocketState state, Func<int, CommandResult> call)
        {
            bool isFree = sockets.Count < MaxSocketNumber;
            do lastSocketNumber = lastSocketNumber % MaxSocketNumber + 1;
            while (isFree && sockets.ContainsKey(lastSocketNumber));
            var socket = new LdnSocket(this, lastSocketNumber, state);
            var result = isFree ? call(lastSocketNumber) : NoSocketNumber;
            if (result.Ok) sockets[lastSocketNumber] = socket;
            else socket.HandleClosed(result.Error);
            return socket;
        }

        void HandleSocket(int number, JsonValue report)
        {
            if (!sockets.TryGetValue(number, out var socket))
            {
                if (report["listener"].IsNull) return;
                sockets.TryGetValue((int)report["listener"].Number, out var listener);
                sockets[number] = socket = new LdnSocket(this, number, LdnSocketState.Connected, listener);
                socket.Raise(new LdnSocketIncoming());
            }
            socket.HandleReport(report);
            if (report["state"].Text == "closed") sockets.Remove(number);
        }
    }
}
