using ZstdSharp;
using ZstdSharp.Unsafe;

namespace VBackup.Modules.Tar;

/// <summary>Streams that compress and decompress with zstd. Both leave the inner stream open.</summary>
internal static class ZstdStreams
{
    public const int DefaultLevel = 3;

    private const int BufferSize = 256 * 1024;

    // At the fast levels, tar cannot feed more workers than this.
    private const int EnoughWorkers = 4;

    // zstd's own pieces of 8 MB would take 40 MB more memory, for 1% less output.
    private const int PieceSize = 3 * 1024 * 1024;

    /// <summary>Disposing the stream ends the zstd frame.</summary>
    public static Stream Compressing(Stream output, int level)
    {
        var workers = Math.Min(Environment.ProcessorCount, Math.Max(EnoughWorkers, level));
        var stream = new CompressionStream(output, level, BufferSize, leaveOpen: true);
        stream.SetParameter(ZSTD_cParameter.ZSTD_c_checksumFlag, 1);
        stream.SetParameter(ZSTD_cParameter.ZSTD_c_nbWorkers, workers);
        stream.SetParameter(ZSTD_cParameter.ZSTD_c_jobSize, level <= DefaultLevel ? PieceSize : 0);
        return stream;
    }

    /// <summary>Reading throws if the input is cut off or a checksum is wrong.</summary>
    public static Stream Decompressing(Stream input) =>
        new DecompressionStream(input, BufferSize, checkEndOfStream: true, leaveOpen: true);

    public static bool IsDamage(Exception error) => error is ZstdException or EndOfStreamException;
}
