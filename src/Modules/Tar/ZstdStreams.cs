using System.Runtime.InteropServices;
using VBackup.Modules.Archives;
using Native = ZstdNet;
using Portable = ZstdSharp;

namespace VBackup.Modules.Tar;

/// <summary>
/// zstd from the native library, which is faster, or from its port to C#, which runs anywhere. Both leave the inner stream open.
/// </summary>
internal static class ZstdStreams
{
    private const int BufferSize = 256 * 1024;

    // At the fast levels, tar cannot feed more workers. zstd's own pieces of 8 MB would take 40 MB more, for 1% less output.
    private const int EnoughWorkers = 4, PieceSize = 3 * 1024 * 1024;

    // It needs glibc 2.34.
    private static readonly bool HasNative = NativeLibrary.TryLoad("libzstd", typeof(Native.Compressor).Assembly, null, out _);

    /// <summary>Disposing it ends the frame.</summary>
    public static Stream Compressing(Stream output, int level)
    {
        var parameters = new Dictionary<Native.ZSTD_cParameter, int>
        {
            [Native.ZSTD_cParameter.ZSTD_c_compressionLevel] = level,
            [Native.ZSTD_cParameter.ZSTD_c_checksumFlag] = 1,
            [Native.ZSTD_cParameter.ZSTD_c_nbWorkers] = Math.Min(Environment.ProcessorCount, Math.Max(EnoughWorkers, level)),
            [Native.ZSTD_cParameter.ZSTD_c_jobSize] = level <= ZstdFormat.DefaultLevel ? PieceSize : 0,
        };
        if (HasNative)
        {
            using var options = new Native.CompressionOptions(dict: null, parameters, level);
            return new Native.CompressionStream(output, options, BufferSize);
        }

        var portable = new Portable.CompressionStream(output, level, BufferSize, leaveOpen: true);
        foreach (var (name, value) in parameters)
        {
            portable.SetParameter((Portable.Unsafe.ZSTD_cParameter)name, value);
        }

        return portable;
    }

    /// <param name="isWhole">Whether that is known. Only the port notices a stream that breaks off.</param>
    public static Stream Decompressing(Stream input, bool isWhole) => HasNative && isWhole
        ? new Native.DecompressionStream(input, BufferSize)
        : new Portable.DecompressionStream(input, BufferSize, checkEndOfStream: true, leaveOpen: true);

    public static bool IsDamage(Exception error) => error is Native.ZstdException or Portable.ZstdException or EndOfStreamException;
}
