using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts;

/// <summary>One part of a restore point to unpack. Entries keep their path in the backup, below <paramref name="Directory"/>.</summary>
/// <param name="Members">The paths wanted, starting with the source's name if it has one. An empty path means everything.</param>
/// <param name="Directory">For tools, which name it among their mounts. It may exist only in a helper container.</param>
public sealed record Extraction(IReadOnlyList<string> Members, string Directory)
{
    /// <summary>
    /// For a tool that stored the sources under paths of its own: lets it unpack each aside, and moves the result into place.
    /// </summary>
    /// <param name="roots">By source name, its path in the backup, without a leading slash.</param>
    /// <param name="unpack">Unpacks these paths of the backup, whole, into that empty directory.</param>
    public async Task RearrangeAsync(IReadOnlyDictionary<string, string> roots, StepContext step, Func<Extraction, Task> unpack)
    {
        var (files, aside) = (step.Files.Of(Directory), RawPath.From(Directory + ".unpacked"));
        var missing = Members.Where(member => member.Length > 0).ToList();
        foreach (var (name, root) in roots)
        {
            var within = Members.Select(member => name.Length == 0 || member.Length == 0 ? member : Paths.Below(name, member));
            if (within.OfType<string>().ToList() is not { Count: > 0 } paths)
            {
                continue;
            }

            files.CreateDirectory(aside);
            await unpack(new Extraction([.. paths.Select(path => Path.Join(root, path))], aside.ToString()));
            if (files.Status(aside / RawPath.From(root)) is { IsDirectory: true })
            {
                var place = RawPath.From(Path.Join(Directory, name));
                files.Delete(place);
                files.Move(aside / RawPath.From(root), place);
            }
            else if (paths.Contains(""))
            {
                missing.Add(root);
            }

            files.Delete(aside);
        }

        if (missing.Find(member => files.Status(RawPath.From(Path.Join(Directory, member))) is null) is { } absent)
        {
            throw Missing(absent);
        }
    }

    internal static BackupException Missing(string member, Exception? cause = null) => new NotInBackupException(member, cause);
}

internal sealed class NotInBackupException(string member, Exception? cause)
    : BackupException($"the backup holds no \"{member}\". Check the path, or restore all of it with --restore-to.", cause);
