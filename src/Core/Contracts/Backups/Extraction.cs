using VBackup.Core.Contracts.Backups;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts;

/// <summary>
/// One part of a restore point to unpack. Entries keep their path in the backup, below <paramref name="Directory"/>.
/// </summary>
/// <param name="Members">
/// The paths wanted, starting with the source's name if it has one. An empty path means everything.
/// </param>
/// <param name="Directory">
/// The target directory, which tool calls list among their mounts. It may exist only in a helper container.
/// </param>
public sealed record Extraction(IReadOnlyList<string> Members, string Directory)
{
    /// <summary>
    /// Whether a dry run only wants to know that the members exist. The call then throws for a missing member as
    /// usual, but need not unpack anything.
    /// </summary>
    internal bool ChecksOnly { get; init; }

    /// <summary>
    /// For a tool that stored the sources under paths of its own. Unpacks each source into a temporary directory, and
    /// moves the result into place.
    /// </summary>
    /// <param name="roots">Maps each source's name to its path in the backup, without a leading slash.</param>
    /// <param name="unpack">
    /// Unpacks the given members, with their full paths in the backup, into the given empty directory.
    /// </param>
    public Task RearrangeAsync(
        IReadOnlyDictionary<string, string> roots, StepContext step, Func<Extraction, Task> unpack)
    {
        if (!ChecksOnly)
        {
            return UnpackSourcesAsync(roots, step, unpack);
        }

        step.Warn($"only the restore itself can tell whether this backup holds {Words.List(Members)}");
        return Task.CompletedTask;
    }

    /// <summary>
    /// As the other overload, for a tool that can also list a backup. A dry run then checks <c>--path</c>, and a
    /// restore fails if the target's disk cannot hold every name.
    /// </summary>
    /// <param name="list">
    /// Reports at least the entries at and below a path, of every kind that the tool restores. All paths are full
    /// paths in the backup, without a leading slash.
    /// </param>
    public async Task RearrangeAsync(
        IReadOnlyDictionary<string, string> roots, StepContext step, Func<string, Action<RawPath>, Task> list,
        Func<Extraction, Task> unpack)
    {
        if (ChecksOnly)
        {
            await RequireMembersAsync(roots, list);
            return;
        }

        var names = NameCheck.IfNeeded(this, step);
        if (names is not null)
        {
            await ListSourcesAsync(roots, list, names.Expect);
            names.RequireAccepted();
        }

        await UnpackSourcesAsync(roots, step, unpack);
        names?.RequireUnpacked();
    }

    internal static BackupException Missing(string member, Exception? cause = null) =>
        new NotInBackupException(member, cause);

    /// <summary>A member's path within a source. Null if the member belongs to another source.</summary>
    private static string? Within(string source, string member) =>
        source.Length == 0 || member.Length == 0 ? member : Paths.Below(source, member);

    /// <summary>An entry's path within a folder of the backup. Null if the entry lies elsewhere.</summary>
    private static RawPath? Below(string folder, RawPath entry)
    {
        var path = folder.Length == 0 ? entry.Bytes : Paths.Below(RawPath.From(folder).Bytes, entry.Bytes);
        return path is null ? null : new RawPath(path);
    }

    private async Task RequireMembersAsync(
        IReadOnlyDictionary<string, string> roots, Func<string, Action<RawPath>, Task> list)
    {
        foreach (var member in Members)
        {
            var stored = roots
                .Select(root => Within(root.Key, member) is { } path ? Path.Join(root.Value, path) : null)
                .FirstOrDefault(path => path is not null);
            var isFound = false;
            if (stored is not null)
            {
                await list(stored, entry => isFound |= Below(stored, entry) is not null);
            }

            if (!isFound)
            {
                throw Missing(member);
            }
        }
    }

    /// <summary>Reports the entries of the wanted sources, with the paths that they get in the directory.</summary>
    private async Task ListSourcesAsync(
        IReadOnlyDictionary<string, string> roots, Func<string, Action<RawPath>, Task> list, Action<RawPath> report)
    {
        foreach (var (name, root) in roots.Where(root => Members.Any(member => Within(root.Key, member) is not null)))
        {
            await list(root, entry =>
            {
                if (Below(root, entry) is { } path)
                {
                    report(RawPath.From(name) / path);
                }
            });
        }
    }

    private async Task UnpackSourcesAsync(
        IReadOnlyDictionary<string, string> roots, StepContext step, Func<Extraction, Task> unpack)
    {
        var files = step.Files.Of(Directory);
        var temporary = RawPath.From(Directory + ".unpacked");
        var expected = Members.Where(member => member.Length > 0).ToList();
        foreach (var (name, root) in roots)
        {
            var paths = Members.Select(member => Within(name, member)).OfType<string>().ToList();
            if (paths.Count == 0)
            {
                continue;
            }

            files.CreateDirectory(temporary);
            await unpack(new Extraction([.. paths.Select(path => Path.Join(root, path))], temporary.ToString()));
            if (files.Status(temporary / RawPath.From(root)) is { IsDirectory: true } or { IsFile: true })
            {
                var place = RawPath.From(Path.Join(Directory, name));
                files.Delete(place);
                files.Move(temporary / RawPath.From(root), place);
            }
            else if (paths.Contains(""))
            {
                expected.Add(root);
            }

            files.Delete(temporary);
        }

        if (expected.Find(member => files.Status(RawPath.From(Path.Join(Directory, member))) is null) is { } absent)
        {
            throw Missing(absent);
        }
    }
}

internal sealed class NotInBackupException(string member, Exception? cause)
    : BackupException(
        $"the backup holds no \"{member}\". Check the path, or restore all of it with --restore-to.", cause);
