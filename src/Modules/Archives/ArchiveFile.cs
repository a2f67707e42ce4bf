using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.Tools;
using VBackup.Modules.Encryption;
using VBackup.Modules.Tar;

namespace VBackup.Modules.Archives;

/// <summary>One archive to be read, in a store or on its own.</summary>
/// <param name="Manifest">Null if the archive has no manifest that can be read.</param>
internal sealed record ArchiveFile(string File, IArchiveFormat Format, Manifest? Manifest, Exception? ManifestError)
{
    private const string WrongHash = "its SHA-256 is not the one in its manifest";

    private string Name => Path.GetFileName(File);

    /// <summary>
    /// Opens a file outside a store. The file may have any name, as long as its ending is that of its format.
    /// </summary>
    public static ArchiveFile At(string file, IReadOnlyList<IArchiveFormat> formats)
    {
        if (!System.IO.File.Exists(file))
        {
            throw new UsageException($"there is no file {file}.");
        }

        var format = formats.FirstOrDefault(
            known => file.EndsWith(known.Extension, StringComparison.OrdinalIgnoreCase));
        if (format is null)
        {
            var endings = Words.List(formats.Select(known => known.Extension));
            throw new UsageException(
                $"{Path.GetFileName(file)} does not end as an archive does: {endings}. "
                + "Rename it or, if ssh-gpg has added a further .gpg, first take that off with `gpg -d`.");
        }

        var (manifest, error) = Manifest.Read(Manifest.PathOf(Path.GetDirectoryName(file)!, Path.GetFileName(file)));
        return new ArchiveFile(file, format, manifest, error);
    }

    /// <summary>
    /// Checks the archive against its manifest before anything is unpacked.
    /// Without a manifest, only the format's own checksums show damage, during the reading.
    /// </summary>
    public async Task RequireIntactAsync(StepContext step, CancellationToken cancel)
    {
        step.Progress("verifying");
        if (ManifestError is NewerFormatException)
        {
            throw ManifestError;
        }

        if (ManifestError is not null)
        {
            step.Warn($"{ManifestError.Message} The archive was checked by its own checksums only");
        }

        if (Manifest is not null && !await Manifest.MatchesAsync(File, cancel))
        {
            throw Damaged(WrongHash);
        }
    }

    public Task ExtractAsync(Extraction extraction, StepContext step, CancellationToken cancel)
    {
        var linkTargets = new OutsideLinkTargets(extraction);
        Pump extract = (tar, token) =>
            TarExtractor.ExtractAsync(tar, extraction, Manifest?.TarSize, step, token, linkTargets: linkTargets);
        return linkTargets.UnpackAsync(() => ReadAsync(extract, step, cancel), step);
    }

    public async Task VerifyAsync(StepContext step, CancellationToken cancel)
    {
        await RequireIntactAsync(step, cancel);
        Pump scan = (tar, token) => new TarScanner().CopyEntriesAsync(
            tar, Stream.Null, bytes => step.Progress("verifying", bytes, Manifest?.TarSize), token);
        try
        {
            if (Format.CanVerify || Manifest is null)
            {
                await ReadAsync(scan, step, cancel);
            }
        }
        catch (ToolException error) when (Manifest is null)
        {
            throw Damaged(error.Message, error);
        }
    }

    /// <summary>
    /// Whether the job's keys open the archive. Only the start is read, and damage there is not taken for a wrong key.
    /// </summary>
    public async Task<bool> KeyFitsAsync(StepContext step, CancellationToken cancel)
    {
        using var enough = CancellationTokenSource.CreateLinkedTokenSource(cancel);
        try
        {
            await Format.ReadAsync(File, ReadOneByteAsync, step, enough.Token);
            return true;
        }
        catch (Exception error) when (!cancel.IsCancellationRequested)
        {
            return enough.IsCancellationRequested || error is not KeyException;
        }

        async Task ReadOneByteAsync(Stream tar, CancellationToken token)
        {
            if (await tar.ReadAsync(new byte[1], token) > 0)
            {
                await enough.CancelAsync();
            }
        }
    }

    private async Task ReadAsync(Pump readTar, StepContext step, CancellationToken cancel)
    {
        try
        {
            await Format.ReadAsync(File, readTar, step, cancel);
        }
        catch (Exception error) when (error is InvalidDataException or IOException { HResult: Libc.InputOutputError })
        {
            throw Damaged(error.Message, error);
        }
    }

    private BackupException Damaged(string sign, Exception? cause = null) =>
        new($"{Name} is damaged: {sign}", cause) { IsDamage = true };
}
