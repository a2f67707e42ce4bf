using System.Security.Cryptography;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Tools;
using VBackup.Modules.Backup.Archives;
using VBackup.Modules.Encryption;
using ZstdSharp;
using ZstdSharp.Unsafe;

namespace VBackup.Modules.Backup.TarZstd;

/// <summary>Compresses in this process, on all cores, and hands the result to a cipher if there is one.</summary>
internal sealed class ZstdFormat(ICipher? cipher, int level = ZstdFormat.DefaultLevel) : IArchiveFormat
{
    public const int DefaultLevel = 3;

    private const int BufferSize = 1024 * 1024;

    public string Extension => ".tar.zst" + cipher?.Extension;

    public bool CanVerify => cipher?.CanDecrypt ?? true;

    public Outline Describe(string file) => cipher?.Describe() is { } encryption
        ? new Outline([$"zstd -{level} (built in) | {encryption} > {file}"], [encryption])
        : new Outline([$"zstd -{level} (built in) > {file}"], []);

    public async Task<string?> WriteAsync(string file, Pump writeTar, StepContext step, CancellationToken cancel)
    {
        using var sha256 = SHA256.Create();
        await using (var output = new CryptoStream(Disk.CreatePrivateFile(file), sha256, CryptoStreamMode.Write))
        {
            await (cipher?.EncryptAsync(CompressAsync, (encrypted, token) => encrypted.CopyToAsync(output, BufferSize, token), step, cancel)
                ?? CompressAsync(output, cancel));
        }

        return Convert.ToHexStringLower(sha256.Hash!);

        async Task CompressAsync(Stream output, CancellationToken token)
        {
            await using var zstd = new CompressionStream(output, level, BufferSize, leaveOpen: true);
            zstd.SetParameter(ZSTD_cParameter.ZSTD_c_nbWorkers, Environment.ProcessorCount);
            zstd.SetParameter(ZSTD_cParameter.ZSTD_c_checksumFlag, 1);
            await writeTar(zstd, token);
        }
    }

    public async Task ReadAsync(string file, Pump readTar, StepContext step, CancellationToken cancel)
    {
        if (cipher is not null)
        {
            await cipher.DecryptAsync(file, DecompressAsync, step, cancel);
            return;
        }

        await using var input = File.OpenRead(file);
        await DecompressAsync(input, cancel);

        async Task DecompressAsync(Stream compressed, CancellationToken token)
        {
            try
            {
                await using var zstd = new DecompressionStream(compressed, BufferSize, checkEndOfStream: true, leaveOpen: true);
                await readTar(zstd, token);
            }
            catch (Exception error) when (error is ZstdException or EndOfStreamException)
            {
                throw new InvalidDataException($"zstd cannot unpack it: {error.Message}", error);
            }
        }
    }
}
