using System;

namespace Tickfish
{
    /// <summary>A bad network, in each direction. These are fields so that the Inspector shows them.</summary>
    [Serializable]
    public sealed class NetworkConditions
    {
        public float DelayMs;
        /// <summary>Each frame waits up to this much longer, at random.</summary>
        public float JitterMs;
        /// <summary>0 sets no cap.</summary>
        public int BytesPerSecond;
        /// <summary>The share of frames, from 0 to 1, that are lost once. As on TCP, that shows as a stall.</summary>
        public float Loss;
        public float RetransmitMs = 200;
        public float CutsPerMinute;
        /// <summary>Counts only in a client's first use of its simulator.</summary>
        public int Seed = 1;
    }

    /// <summary>Spoils a client's link to its server, for testing. Direct WebRTC links are not touched.</summary>
    public sealed class NetworkSimulator
    {
        readonly PollingClient client;

        internal NetworkSimulator(PollingClient client) => this.client = client;

        /// <summary>Replaces the conditions. Null restores a perfect network.</summary>
        public CommandResult Set(NetworkConditions conditions)
        {
            conditions = conditions ?? new NetworkConditions();
            double cap = conditions.BytesPerSecond == 0 ? double.PositiveInfinity : conditions.BytesPerSecond;
            return client.Call("simulate", new JsonObject
            {
                ["delayMs"] = conditions.DelayMs,
                ["jitterMs"] = conditions.JitterMs,
                ["bytesPerSecond"] = cap,
                ["loss"] = conditions.Loss,
                ["retransmitMs"] = conditions.RetransmitMs,
                ["cutsPerMinute"] = conditions.CutsPerMinute,
                ["seed"] = conditions.Seed,
            });
        }

        /// <summary>Holds everything for that long.</summary>
        public CommandResult Stall(int ms) => client.Call("stall", ms);

        /// <summary>Ends the link. The client dials again and resumes.</summary>
        public CommandResult Cut() => client.Call("cut");

        /// <summary>Makes the link discard everything, with no sign to either end.</summary>
        public CommandResult Blackout() => client.Call("blackout");
    }
}
