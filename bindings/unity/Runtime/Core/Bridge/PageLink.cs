#if UNITY_WEBGL && !UNITY_EDITOR
using System.Runtime.InteropServices;

namespace Tickfish
{
    /// <summary>Calls Tickfish.jslib. Buffers cross by reference, which leaves a marshaller nothing to copy.</summary>
    internal sealed class PageLink : IBridgeLink
    {
        readonly int handle = Tickfish_Open();

        public string Failure => null;
        public int Unanswered => 0;

        public int Exchange(CommandBuffer commands, ref byte[] batch)
        {
            int size = Tickfish_Exchange(handle, ref commands.Bytes[0], commands.Length, ref batch[0], batch.Length);
            commands.Clear();
            if (size <= batch.Length) return size;
            batch = new byte[2 * size];
            return Tickfish_CopyBatch(handle, ref batch[0], batch.Length);
        }

        public void Close(CommandBuffer commands)
        {
            byte nowhere = 0;
            if (commands.Length > 0) Tickfish_Exchange(handle, ref commands.Bytes[0], commands.Length, ref nowhere, 0);
            Tickfish_Close(handle);
        }

        [DllImport("__Internal")]
        static extern int Tickfish_Open();

        [DllImport("__Internal")]
        static extern int Tickfish_Exchange(int handle, ref byte commands, int length, ref byte events, int capacity);

        [DllImport("__Internal")]
        static extern int Tickfish_CopyBatch(int handle, ref byte events, int capacity);

        [DllImport("__Internal")]
        static extern void Tickfish_Close(int handle);
    }
}
#endif
