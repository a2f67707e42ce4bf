using System.Security.Cryptography;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>A file, folder or symlink in a source, which a mirror is to hold.</summary>
internal sealed record LocalEntry(MirrorEntry Entry, ScannedSource Source)
{
    public IFileSystem Files => Source.Files;

    public RawPath Location =>
        Source.Root / new RawPath(Source.Name.IsEmpty ? Entry.Path : Paths.Below(Source.Name.Bytes, Entry.Path)!);

    /// <summary>The SHA-256 that the file has unless it is damaged. Null if only the file itself can tell.</summary>
    public string? ExpectedHash => Source.IsRepository ? RepositoryLayout.HashIn(Entry.Path) : null;

    /// <summary>Whether the file still has the size and the time with which it was found.</summary>
    public bool IsAsFound(FileStatus? status) =>
        status is { IsFile: true } now && MirrorEntry.Of(RawPath.Empty, now).HasContentOf(Entry);

    /// <summary>The SHA-256 of the file's content, or null if the file cannot be read.</summary>
    public async Task<string?> HashAsync(CancellationToken cancel)
    {
        try
        {
            var hash = "";
            Pump digest = async (content, token) => hash = await Fingerprint.OfContentAsync(content, token);
            await Pumps.ConnectAsync(CopyToAsync, digest, cancel);
            return hash;
        }
        catch (UnreadableFileException)
        {
            return null;
        }
    }

    /// <exception cref="UnreadableFileException">
    /// Reading the file failed, rather than writing the output, or the file has turned out to be damaged.
    /// </exception>
    public async Task CopyToAsync(Stream output, CancellationToken cancel)
    {
        if (ExpectedHash is not { } expected)
        {
            await CopyUncheckedAsync(output, cancel);
            return;
        }

        using var hash = SHA256.Create();
        await using (var hashing = new CryptoStream(output, hash, CryptoStreamMode.Write, leaveOpen: true))
        {
            await CopyUncheckedAsync(hashing, cancel);
        }

        if (Convert.ToHexStringLower(hash.Hash!) != expected)
        {
            throw new UnreadableFileException(
                $"{Location} is damaged, and was not sent. Put an intact copy in its place, or repair the repository");
        }
    }

    private async Task CopyUncheckedAsync(Stream output, CancellationToken cancel)
    {
        var isCopying = false;
        try
        {
            await Files.ReadAsync(Location, CopyAsync, cancel);
        }
        catch (Exception error) when (!isCopying && error is IOException or ToolException)
        {
            throw new UnreadableFileException(error.Message, error);
        }

        async Task CopyAsync(Stream content, CancellationToken token)
        {
            isCopying = true;
            await content.CopyToAsync(output, token);
            isCopying = false;
        }
    }
}

/// <summary>What the entries of one source have in common.</summary>
/// <param name="Number">The source's place in the job's list.</param>
internal sealed record ScannedSource(int Number, RawPath Name, RawPath Root, IFileSystem Files, bool IsRepository);

internal sealed class UnreadableFileException(string message, Exception? cause = null)
    : BackupException(message, cause);
