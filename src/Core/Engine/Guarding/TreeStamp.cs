using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Security.Cryptography;
using System.Text;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// A hash over directory entries that does not depend on their order. Several threads may add entries at once.
/// </summary>
internal sealed class TreeStamp
{
    private long _low;
    private long _high;

    /// <param name="path">Names the entry among all that are added.</param>
    /// <param name="facts">The numbers whose change has to change the hash.</param>
    public void Add(string path, params ReadOnlySpan<long> facts)
    {
        byte[] entry = [.. MemoryMarshal.AsBytes(facts), .. Encoding.UTF8.GetBytes(path)];
        Span<byte> hash = stackalloc byte[SHA256.HashSizeInBytes];
        SHA256.HashData(entry, hash);
        Interlocked.Add(ref _low, BinaryPrimitives.ReadInt64LittleEndian(hash));
        Interlocked.Add(ref _high, BinaryPrimitives.ReadInt64LittleEndian(hash[sizeof(long)..]));
    }

    public override string ToString() => $"{_high:x16}{_low:x16}";
}
