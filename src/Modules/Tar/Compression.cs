using System.IO.Compression;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Core.Tools;

namespace VBackup.Modules.Tar;

/// <summary>
/// A way in which tar files are packed: chosen by a file's ending, and recognised by its first bytes.
/// </summary>
internal sealed record Compression(string Name, string[] Endings, byte[] Magic)
{
    /// <summary>How many of a file's first bytes it takes to recognise the compression.</summary>
    public const int HeadLength = 512;

    private const int BufferSize = 256 * 1024;
    private const int TarMagicAt = 257;

    private static readonly Compression None = new("tar", [], []);

    private static readonly Compression[] Known =
    [
        new("gzip", [".gz", ".tgz"], [0x1F, 0x8B])
        {
            Packing = output => new GZipStream(output, CompressionLevel.Optimal, leaveOpen: true),
            Unpacking = input => new GZipStream(input, CompressionMode.Decompress, leaveOpen: true),
        },
        new("zstd", [".zst", ".zstd", ".tzst"], [0x28, 0xB5, 0x2F, 0xFD])
        {
            Packing = output => ZstdStreams.Compressing(output, ZstdStreams.DefaultLevel),
            Unpacking = ZstdStreams.Decompressing,
        },
        new("xz", [".xz", ".txz"], [0xFD, .. "7zXZ\0"u8]) { Program = new Tool("xz", "xz-utils").Call("--threads=0") },
        new("bzip2", [".bz2", ".tbz2", ".tbz"], [.. "BZh"u8]) { Program = new Tool("bzip2", "bzip2").Call() },
    ];

    private static readonly string[] UnsupportedEndings =
        [".zip", ".7z", ".rar", ".lz", ".lz4", ".lzma", ".br", ".gpg", ".age"];

    // Without this switch, gzip data that is cut off before its checksum passes for whole.
    static Compression() => AppContext.SetSwitch("System.IO.Compression.UseStrictValidation", true);

    public IEnumerable<ToolCall> Calls => Program is null ? [] : [Program];

    private Func<Stream, Stream>? Packing { get; init; }

    private Func<Stream, Stream>? Unpacking { get; init; }

    private ToolCall? Program { get; init; }

    /// <param name="file">The file to write, or null for standard output.</param>
    public static Compression For(string? file)
    {
        var ending = Path.GetExtension(file ?? "").ToLowerInvariant();
        if (UnsupportedEndings.Contains(ending))
        {
            throw new UsageException(
                $"an export is no {ending} file. End its name in .tar, .tar.gz, .tar.zst, .tar.xz or .tar.bz2.");
        }

        return Array.Find(Known, known => known.Endings.Contains(ending)) ?? None;
    }

    /// <summary>
    /// Recognises the compression. A plain tar is tested first, as it starts with a file's name, which may look like
    /// anything.
    /// </summary>
    public static Compression Of(byte[] head)
    {
        var isPlainTar = head.Length > TarMagicAt && head.AsSpan(TarMagicAt).StartsWith("ustar"u8);
        return isPlainTar ? None : Array.Find(Known, known => head.AsSpan().StartsWith(known.Magic)) ?? None;
    }

    public async Task PackAsync(Pump writeTar, Stream output, StepContext step, CancellationToken cancel)
    {
        if (Program is { } call)
        {
            await step.Tools.RunAsync(
                call with
                {
                    Input = writeTar,
                    Output = (packed, token) => packed.CopyToAsync(output, BufferSize, token),
                },
                cancel);
            return;
        }

        await using var packing = Packing?.Invoke(output);
        await writeTar(packing ?? output, cancel);
    }

    /// <exception cref="InvalidDataException">The data is damaged.</exception>
    public async Task UnpackAsync(Stream input, Pump readTar, StepContext step, CancellationToken cancel)
    {
        if (Program is { } program)
        {
            Pump feed = (packed, token) => input.CopyToAsync(packed, BufferSize, token);
            await step.Tools.RunAsync(
                program with { Arguments = ["--decompress"], Input = feed, Output = readTar }, cancel);
            return;
        }

        try
        {
            await using var unpacking = Unpacking?.Invoke(input);
            await readTar(unpacking ?? input, cancel);
        }
        catch (Exception error) when (ZstdStreams.IsDamage(error))
        {
            throw new InvalidDataException($"{Name} cannot unpack it: {error.Message}", error);
        }
    }
}
