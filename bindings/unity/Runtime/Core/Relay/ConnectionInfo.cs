using System.Collections.Generic;

namespace Tickfish
{
    /// <summary>How other players can reach one outside the relay. The server passes it on unread.</summary>
    public sealed class ConnectionInfo : BridgeObject
    {
        internal ConnectionInfo() { }

        /// <summary>
        /// "direct", "unity_relay", "relay", "webrtc" or "custom". It decides which properties are set.
        /// </summary>
        public string Type => Text();
        public string Host => Text();
        public int Port => Int();
        public string AllocationId => Text();
        public string ConnectionData => Text();
        public string Key => Text();
        public string Transport => Text();
        public string Token => Text();
        public int? ClientId => (int?)Number();
        public string Sdp => Text();
        public IReadOnlyList<string> IceCandidates => Texts();
        public string DataJson => Fields["data"].Json;

        public static ConnectionInfo Direct(string host, int port) =>
            Of(new JsonObject { ["type"] = "direct", ["host"] = host, ["port"] = port });

        public static ConnectionInfo UnityRelay(string allocationId, string connectionData, string key) =>
            Of(new JsonObject
            {
                ["type"] = "unity_relay",
                ["allocationId"] = allocationId,
                ["connectionData"] = connectionData,
                ["key"] = key,
            });

        public static ConnectionInfo Relay(
            string host, int port, string allocationId, string token, string transport = null, int? clientId = null) =>
            Of(new JsonObject
            {
                ["type"] = "relay",
                ["host"] = host,
                ["port"] = port,
                ["allocationId"] = allocationId,
                ["token"] = token,
                ["transport"] = transport,
                ["clientId"] = clientId,
            });

        public static ConnectionInfo WebRtc(string sdp, params string[] iceCandidates) =>
            Of(new JsonObject { ["type"] = "webrtc", ["sdp"] = sdp, ["iceCandidates"] = iceCandidates });

        public static ConnectionInfo Custom(string dataJson) =>
            Of(new JsonObject { ["type"] = "custom", ["data"] = JsonWriter.Verbatim(dataJson) ?? JsonValue.Null });

        static ConnectionInfo Of(JsonObject fields) =>
            new ConnectionInfo { Fields = new JsonValue(JsonWriter.Write(fields)) };
    }
}
