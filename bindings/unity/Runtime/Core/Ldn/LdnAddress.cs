using System;
using System.Globalization;

namespace Tickfish
{
    /// <summary>An IPv4 address on the virtual network. It is a number, so receiving one makes no garbage.</summary>
    public readonly struct LdnAddress : IEquatable<LdnAddress>
    {
        /// <param name="value">10.114.0.1 is 0x0a720001.</param>
        public LdnAddress(uint value) => Value = value;

        public uint Value { get; }

        /// <exception cref="FormatException">The text is not four numbers from 0 to 255, with dots between.</exception>
        public static LdnAddress Parse(string text)
        {
            string[] parts = (text ?? "").Split('.');
            uint value = 0;
            foreach (string part in parts)
            {
                bool isOctet = byte.TryParse(part, NumberStyles.None, CultureInfo.InvariantCulture, out byte octet);
                if (!isOctet || parts.Length != 4)
                {
                    throw new FormatException($"\"{text}\" is not an address such as 10.114.0.1.");
                }
                value = value << 8 | octet;
            }
            return new LdnAddress(value);
        }

        public static bool operator ==(LdnAddress left, LdnAddress right) => left.Equals(right);

        public static bool operator !=(LdnAddress left, LdnAddress right) => !left.Equals(right);

        public bool Equals(LdnAddress other) => Value == other.Value;

        public override bool Equals(object other) => other is LdnAddress address && Equals(address);

        public override int GetHashCode() => (int)Value;

        public override string ToString() => $"{Value >> 24}.{Value >> 16 & 255}.{Value >> 8 & 255}.{Value & 255}";

        /// <summary>0.0.0.0 stands for none.</summary>
        internal static LdnAddress From(JsonValue text) =>
            text.IsNull ? default(LdnAddress) : (LdnAddress)(text.Cached ?? (text.Cached = Parse(text.Text)));
    }
}
