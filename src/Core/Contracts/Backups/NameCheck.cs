using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Contracts.Backups;

/// <summary>
/// Makes sure that an extraction keeps every name on a disk with rules of its own, such as exFAT. There tar, borg and
/// restic write mark.h over Mark.h, and report success.
/// </summary>
internal sealed class NameCheck
{
    private const string ReservedByWindows = "\"*:<>?\\|";

    private readonly StepContext _step;
    private readonly IFileSystem _files;
    private readonly RawPath _root;
    private readonly List<string> _members;
    private readonly Dictionary<RawPath, HashSet<RawPath>> _namesByFolder = [];

    private NameCheck(Extraction extraction, StepContext step)
    {
        _step = step;
        _files = step.Files.Of(extraction.Directory);
        _root = RawPath.From(extraction.Directory);
        _members = [.. extraction.Members.Select(member => RawPath.From(member).Bytes)];
    }

    /// <summary>Null if there is nothing to check: in a dry run, and on a disk that keeps any name.</summary>
    public static NameCheck? IfNeeded(Extraction extraction, StepContext step)
    {
        if (extraction.ChecksOnly)
        {
            return null;
        }

        using var trial = new NameTrial(step.Files.Of(extraction.Directory), RawPath.From(extraction.Directory));
        return trial.KeepsAnyName() ? null : new NameCheck(extraction, step);
    }

    /// <summary>Notes a path of the backup, unless the extraction leaves it out.</summary>
    public void Expect(RawPath path)
    {
        if (!_members.Exists(member => member.Length == 0 || Paths.Overlap(member, path.Bytes)))
        {
            return;
        }

        for (var entry = path; !entry.IsEmpty; entry = entry.Parent())
        {
            if (!_namesByFolder.TryGetValue(entry.Parent(), out var names))
            {
                names = [];
                _namesByFolder[entry.Parent()] = names;
            }

            if (!names.Add(new RawPath(Path.GetFileName(entry.Bytes))))
            {
                return;
            }
        }
    }

    /// <summary>Tries the doubtful names on the disk, and throws if any fails. Nothing need be unpacked yet.</summary>
    public void RequireAccepted()
    {
        var confused = new List<string>();
        var refused = new List<string>();
        using var trial = new NameTrial(_files, _root);
        foreach (var (folder, names) in _namesByFolder)
        {
            _step.KeepAlive();
            confused.AddRange(
                from alike in names.GroupBy(name => name.ToString().ToUpperInvariant().TrimEnd('.', ' '))
                where alike.Count() > 1 && trial.Confuses(alike)
                select string.Join(" and ", alike.Select(name => $"{folder / name}").Order(StringComparer.Ordinal)));
            refused.AddRange(names.Where(name => Samples(name).Any(trial.Refuses)).Select(name => $"{folder / name}"));
        }

        ThrowIfAny(("takes these names for the same", confused), ("refuses these names", refused));
    }

    /// <summary>
    /// Throws if an unpacked folder has too few entries, which reveals the rules that no trial has foreseen.
    /// The entries are counted, because a disk may list a name in another spelling and still find it.
    /// </summary>
    public void RequireUnpacked()
    {
        var lost = new List<string>();
        foreach (var (folder, names) in _namesByFolder)
        {
            _step.KeepAlive();

            // A folder that is missing is reported with its parent.
            var present = _files.Status(_root / folder) is { IsDirectory: true } ? _files.Names(_root / folder) : null;
            if (present?.Count < names.Count)
            {
                lost.AddRange(names.Except(present).Select(name => $"{folder / name}"));
            }
        }

        ThrowIfAny(("has dropped these names, or taken them for others", lost));
    }

    /// <summary>
    /// One short name for each trait of a name that a disk may refuse, so that a few trials answer for all names.
    /// </summary>
    private static IEnumerable<RawPath> Samples(RawPath name)
    {
        foreach (var character in name.Bytes.Where(c => c < ' ' || ReservedByWindows.Contains(c)))
        {
            yield return new RawPath($"a{character}a");
        }

        if (name.Bytes[^1] is '.' or ' ')
        {
            yield return new RawPath($"a{name.Bytes[^1]}");
        }

        var isUtf8 = RawPath.From(name.ToString()) == name;
        if (!isUtf8)
        {
            yield return new RawPath("a\u00ffa");
        }
    }

    private void ThrowIfAny(params (string Cause, List<string> Paths)[] findings)
    {
        var problems = findings.Where(finding => finding.Paths.Count > 0)
            .Select(finding => $"{finding.Cause}: {Words.Some(finding.Paths.Order(StringComparer.Ordinal))}")
            .ToList();
        if (problems.Count > 0)
        {
            throw new BackupException(
                $"the disk of {_root} {string.Join(". It also ", problems)}. "
                + "Use a disk with a Linux file system, or restore only the other files with --path.")
            {
                IsFinal = true,
            };
        }
    }
}
