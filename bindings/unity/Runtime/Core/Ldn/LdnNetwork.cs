using System;
using System.Collections.Generic;

namespace Tickfish
{
    /// <summary>Where an <see cref="LdnService"/> stands. Each command needs certain states.</summary>
    public enum LdnState { None, Initialized, AccessPointOpened, AccessPointCreated, StationOpened, StationConnected }

    /// <summary>Whom a host lets in. The two lists use the accept filter.</summary>
    public enum AcceptPolicy { AcceptAll, RejectAll, BlackList, WhiteList }

    /// <summary>A network, as a scan or a member sees it.</summary>
    public sealed class LdnNetwork : BridgeObject
    {
        internal static readonly string[] Policies = { "AcceptAll", "RejectAll", "BlackList", "WhiteList" };

        /// <summary>32 hex digits. Whoever knows them can ask to join.</summary>
        public string SessionId => Text();
        /// <summary>The game's id.</summary>
        public ulong LocalCommunicationId => Convert.ToUInt64(Text(), 16);
        public int LocalCommunicationVersion => Int();
        public int SceneId => Int();
        public int Channel => Int();
        public int NodeCountMax => Int();
        public string SecurityParameter => Text();
        public AcceptPolicy StationAcceptPolicy => (AcceptPolicy)Array.IndexOf(Policies, Text());
        /// <summary>The members, host first.</summary>
        public IReadOnlyList<LdnNode> Nodes => Many(() => new LdnNode());

        /// <summary>A new copy of what the host gave to <see cref="LdnService.SetAdvertiseData"/>.</summary>
        public byte[] AdvertiseData
        {
            get
            {
                string hex = Text();
                var data = new byte[hex.Length / 2];
                for (int at = 0; at < data.Length; at++) data[at] = Convert.ToByte(hex.Substring(2 * at, 2), 16);
                return data;
            }
        }
    }

    /// <summary>A member of a network.</summary>
    public sealed class LdnNode : BridgeObject
    {
        /// <summary>Its slot, which a later joiner may reuse. The host's is 0.</summary>
        public int NodeId => Int();
        public LdnAddress Ipv4Address => LdnAddress.From(Fields["ipv4Address"]);
        /// <summary>Twelve hex digits.</summary>
        public string MacAddress => Text();
        public string UserName => Text();
    }
}
