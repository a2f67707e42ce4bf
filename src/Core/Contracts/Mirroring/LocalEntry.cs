using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>A file, folder or symlink in a source, which a mirror is to hold.</summary>
internal sealed record LocalEntry(MirrorEntry Entry, IFileSystem Files, RawPath Location)
{
    /// <summary>Finds the entries of the sources, keyed by their raw path in the mirror.</summary>
    public static Dictionary<string, LocalEntry> Scan(SyncSubject subject, StepContext step, CancellationToken cancel)
    {
        var entries = new Dictionary<string, LocalEntry>();
        foreach (var source in subject.Sources)
        {
            var hardLinks = new List<(FileStatus Status, string Path)>();
            var rootStatus = source.Status ?? throw new BackupException($"the source {source.Directory} is gone.");
            var below = source.Walk(path => path.Bytes == Paths.LostAndFound);
            foreach (var (path, status) in below.Prepend((RawPath.Empty, rootStatus)))
            {
                cancel.ThrowIfCancellationRequested();
                var entry = MirrorEntry.Of(RawPath.From(source.Name) / path, status);
                var location = source.Root / path;
                if (status.IsLink || status.IsFile || status.IsDirectory)
                {
                    var target = status.IsLink ? source.Files.ReadLink(location).Bytes : null;
                    entry = entry with
                    {
                        Target = target,
                        Changed = status.IsFile ? status.Changed : null,
                        Attributes = subject.IsStore ? null : ReadAttributes(source.Files, location),
                    };
                    entries[entry.Path] = new LocalEntry(entry, source.Files, location);
                    if (status is { IsFile: true, Links: > 1 })
                    {
                        hardLinks.Add((status, entry.Path));
                    }
                }
                else
                {
                    step.Log.Debug("{Path:l} is a socket, FIFO or device, and is left out", location.ToString());
                }
            }

            // Of a store only the content counts, as its archives hold the metadata of the sources.
            if (!subject.IsStore)
            {
                MarkHardLinks(entries, hardLinks);
            }
        }

        return entries;
    }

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

    /// <exception cref="UnreadableFileException">Reading the file failed, rather than writing the output.</exception>
    public async Task CopyToAsync(Stream output, CancellationToken cancel)
    {
        var isCopying = false;
        try
        {
            await Files.ReadAsync(Location, CopyAsync, cancel);
        }
        catch (Exception error) when (!isCopying && error is IOException or ToolException)
        {
            throw new UnreadableFileException(error);
        }

        async Task CopyAsync(Stream content, CancellationToken token)
        {
            isCopying = true;
            await content.CopyToAsync(output, token);
            isCopying = false;
        }
    }

    private static Dictionary<string, byte[]>? ReadAttributes(IFileSystem files, RawPath location) =>
        files.ReadAttributes(location) is { Count: > 0 } attributes
            ? attributes.ToDictionary(attribute => attribute.Key.Bytes, attribute => attribute.Value)
            : null;

    private static void MarkHardLinks(
        Dictionary<string, LocalEntry> entries, List<(FileStatus Status, string Path)> hardLinks)
    {
        var files = hardLinks.GroupBy(link => (link.Status.Device, link.Status.Inode), link => link.Path);
        foreach (var names in files.Where(names => names.Count() > 1))
        {
            var first = names.Min(StringComparer.Ordinal);
            foreach (var name in names)
            {
                entries[name] = entries[name] with { Entry = entries[name].Entry with { HardLink = first } };
            }
        }
    }
}

internal sealed class UnreadableFileException(Exception cause) : BackupException(cause.Message, cause);
