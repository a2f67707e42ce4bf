using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Tables;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>The entries of a job's sources, by their raw path in the mirror.</summary>
internal sealed class LocalTable : PathTable<LocalEntry, (StatusRow Status, ushort Source)>
{
    private LocalTable(PathIds ids, List<ScannedSource> sources)
        : base(
            ids,
            item => StatusRow.Of(item.Entry) is { } status ? (status, checked((ushort)item.Source.Number)) : null,
            (path, row) => new LocalEntry(row.Status.ToEntry(path), sources[row.Source]))
    {
    }

    public static LocalTable Scan(SyncRequest request, PathIds ids, StepContext step, CancellationToken cancel)
    {
        var views = request.Subject.Sources;
        var sources = views
            .Select((view, number) =>
                new ScannedSource(number, RawPath.From(view.Name), view.Root, view.Files, request.IsRepository))
            .ToList();
        var table = new LocalTable(ids, sources);
        foreach (var (view, source) in views.Zip(sources))
        {
            table.Add(view, source, request.Subject.IsStore, step, cancel);
        }

        return table;
    }

    /// <param name="isStore">Of a store only the content counts, as its backups hold the metadata.</param>
    private void Add(SourceView view, ScannedSource source, bool isStore, StepContext step, CancellationToken cancel)
    {
        var hardLinks = new List<(ulong Device, ulong Inode, string Path)>();
        var rootStatus = view.Status ?? throw new BackupException($"the source {view.Directory} is gone.");
        var below = view.Walk(
            path => path.Bytes == Paths.LostAndFound || (source.IsRepository && RepositoryLayout.IsTransient(path)));
        foreach (var (path, status) in below.Prepend((RawPath.Empty, rootStatus)))
        {
            cancel.ThrowIfCancellationRequested();
            var location = source.Root / path;
            if (!(status.IsLink || status.IsFile || status.IsDirectory))
            {
                step.Log.Debug("{Path:l} is a socket, FIFO or device, and is left out", location.ToString());
                continue;
            }

            var entry = MirrorEntry.Of(source.Name / path, status) with
            {
                Target = status.IsLink ? source.Files.ReadLink(location).Bytes : null,
                Changed = status.IsFile ? status.Changed : null,
                Attributes = isStore ? null : ReadAttributes(source, location),
            };
            this[entry.Path] = new LocalEntry(entry, source);
            if (!isStore && status is { IsFile: true, Links: > 1 })
            {
                hardLinks.Add((status.Device, status.Inode, entry.Path));
            }
        }

        MarkHardLinks(hardLinks);
    }

    private static Dictionary<string, byte[]>? ReadAttributes(ScannedSource source, RawPath location) =>
        source.Files.ReadAttributes(location) is { Count: > 0 } attributes
            ? attributes.ToDictionary(attribute => attribute.Key.Bytes, attribute => attribute.Value)
            : null;

    private void MarkHardLinks(List<(ulong Device, ulong Inode, string Path)> hardLinks)
    {
        var files = hardLinks.GroupBy(link => (link.Device, link.Inode), link => link.Path);
        foreach (var names in files.Where(names => names.Count() > 1))
        {
            var first = names.Min(StringComparer.Ordinal);
            foreach (var name in names)
            {
                this[name] = this[name] with { Entry = this[name].Entry with { HardLink = first } };
            }
        }
    }
}
