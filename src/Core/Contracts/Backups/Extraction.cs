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
    /// For a tool that stored the sources under paths of its own. Unpacks each source into a temporary directory, and
    /// moves the result into place.
    /// </summary>
    /// <param name="roots">Maps each source's name to its path in the backup, without a leading slash.</param>
    /// <param name="unpack">
    /// Unpacks the given members, with their full paths in the backup, into the given empty directory.
    /// </param>
    public async Task RearrangeAsync(
        IReadOnlyDictionary<string, string> roots, StepContext step, Func<Extraction, Task> unpack)
    {
        var files = step.Files.Of(Directory);
        var temporary = RawPath.From(Directory + ".unpacked");
        var expected = Members.Where(member => member.Length > 0).ToList();
        foreach (var (name, root) in roots)
        {
            var paths = Members
                .Select(member => name.Length == 0 || member.Length == 0 ? member : Paths.Below(name, member))
                .OfType<string>()
                .ToList();
            if (paths.Count == 0)
            {
                continue;
            }

            files.CreateDirectory(temporary);
            await unpack(new Extraction([.. paths.Select(path => Path.Join(root, path))], temporary.ToString()));
            if (files.Status(temporary / RawPath.From(root)) is { IsDirectory: true })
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

    internal static BackupException Missing(string member, Exception? cause = null) =>
        new NotInBackupException(member, cause);
}

internal sealed class NotInBackupException(string member, Exception? cause)
    : BackupException(
        $"the backup holds no \"{member}\". Check the path, or restore all of it with --restore-to.", cause);
