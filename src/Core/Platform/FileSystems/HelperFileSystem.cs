using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;
using static VBackup.Core.Platform.FileSystems.HelperShell;

namespace VBackup.Core.Platform.FileSystems;

/// <summary>A volume as a helper container sees it. The commands work with BusyBox and with GNU tools.</summary>
internal sealed class HelperFileSystem(ToolRunner tools, Mount volume) : IFileSystem, IAsyncDisposable
{
    // No path holds two slashes in a row, so two slashes end a name whatever else the name holds.
    private const string Stat = "TZ=UTC stat -c '%f %s %u %g %Y %y %Z %z %i %h %d %n//'";

    // Starting the programs takes longer than the listing itself, so many folders are listed at once.
    private const int FoldersAtOnce = 100;

    private readonly HelperShell _shell = new(tools, volume);

    public FileStatus? Status(RawPath path) =>
        Parse(Run(path, entry => $"if [ -e {entry} ] || [ -L {entry} ]; then {Stat} {entry}; fi")) is [var found]
            ? found.Status
            : null;

    public List<RawPath> Names(RawPath directory) => Entries([directory], skipsUnreadable: false)
        .ConvertAll(entry => new RawPath(entry.Path.Bytes[(entry.Path.Bytes.LastIndexOf('/') + 1)..]));

    public IEnumerable<(RawPath Path, FileStatus Status)> Walk(
        RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable = false)
    {
        for (var pending = new Stack<RawPath>([root]); pending.Count > 0;)
        {
            List<RawPath> directories =
            [
                .. Enumerable.Range(0, Math.Min(pending.Count, FoldersAtOnce)).Select(_ => pending.Pop()),
            ];
            foreach (var (whole, status) in Entries(directories, skipsUnreadable && directories[0] != root))
            {
                if (new RawPath(whole.Bytes[(root.Bytes.Length + 1)..]) is var path && !skip(path))
                {
                    yield return (path, status);
                    if (status.IsDirectory)
                    {
                        pending.Push(whole);
                    }
                }
            }
        }
    }

    public RawPath ReadLink(RawPath path) => new(Run(path, link => $"readlink {link}")[..^1]);

    public Task ReadAsync(RawPath file, Pump read, CancellationToken cancel) =>
        tools.RunAsync(Cat("""exec cat < "${file%.}" """, file) with { Output = read }, cancel);

    public byte[] ReadStart(RawPath file, int count) =>
        Convert.FromHexString(
            string.Concat(Run(file, entry => $"od -An -v -tx1 -N {count} {entry}").Where(char.IsAsciiHexDigit)));

    public FileMetadata ReadMetadata(RawPath path) => new(Status(path) ?? throw new IOException($"{path} is gone"));

    public Dictionary<RawPath, byte[]>? ReadAttributes(RawPath path) => null;

    public void CreateDirectory(RawPath path) => Run(path, folder => $"umask 077; mkdir -p {folder}");

    public void CreateLink(RawPath path, RawPath target) => Run(path, link => $"ln -s -- {Quote(target)} {link}");

    public void CreateHardLink(RawPath path, RawPath existing)
    {
        var source = new ShellPath(existing, descriptor: 8);
        Run(path, link => $"{source.Opening}ln -- {Quote(source.Short)} {link}");
    }

    public Task WriteAsync(RawPath file, Pump write, CancellationToken cancel) =>
        tools.RunAsync(Cat("""umask 077; set -C; exec cat > "${file%.}" """, file) with { Input = write }, cancel);

    public void Apply(FileMetadata metadata, RawPath path)
    {
        var wanted = metadata.Status;
        var reached = new ShellPath(path);
        var entry = Quote(reached.Short);
        var mode = wanted.IsLink ? ":" : $"chmod {Convert.ToString(wanted.Permissions, 8).PadLeft(5, '0')} {entry}";
        var time = $"@{wanted.ModifiedSeconds}";

        // BusyBox takes no fraction of a second.
        // A share may refuse chown, so an owner that is already right is not set.
        _shell.Run(
            $"{reached.Opening}{{ [ $(stat -c %u:%g {entry}) = {wanted.User}:{wanted.Group} ] "
            + $"|| chown -h {wanted.User}:{wanted.Group} {entry}; }}"
            + $" && {mode}"
            + $" && {{ touch -h -d {time}.{wanted.ModifiedNanoseconds:D9} {entry} 2> /dev/null "
            + $"|| touch -h -d {time} {entry}; }}");
    }

    public void Move(RawPath from, RawPath to)
    {
        var source = new ShellPath(from, descriptor: 8);
        Run(to, target => $"{source.Opening}mv {Quote(source.Short)} {target}");
    }

    public List<RawPath> MountPoints(RawPath directory) =>
        MountPoint.PathsIn(_shell.Run($"cat {MountPoint.TableFile}"), directory);

    public void Delete(RawPath path)
    {
        // BusyBox's rm has no --one-file-system, and GNU's misses a bind mount of a folder on the same file system.
        if (MountPoints(path) is [var mounted, ..])
        {
            throw MountPoint.StillMounted(path / mounted);
        }

        try
        {
            RemoveTree(path);
        }
        catch (IOException error) when (error.Message.Contains("too long", StringComparison.Ordinal))
        {
            // BusyBox's rm cannot reach beyond PATH_MAX, so the deepest folders go first.
            var folders = Walk(path, _ => false).Where(entry => entry.Status.IsDirectory);
            foreach (var folder in folders.Select(entry => path / entry.Path).Where(ShellPath.IsLong).Reverse())
            {
                RemoveTree(folder);
            }

            RemoveTree(path);
        }

        void RemoveTree(RawPath root) => Run(root, entry => $"rm -rf {entry}");
    }

    public void Flush(RawPath path) => _shell.Run($"sync -f {Quote(path)} 2> /dev/null || sync");

    public ValueTask DisposeAsync() => _shell.DisposeAsync();

    private static List<(RawPath Path, FileStatus Status)> Parse(string output) =>
    [
        .. output.Split("//\n", StringSplitOptions.RemoveEmptyEntries)
            .Select(line => line.Split(' ', 16))
            .Select(fields => (
                new RawPath(fields[15]),
                new FileStatus
                {
                    Mode = Convert.ToUInt32(fields[0], 16),
                    Size = long.Parse(fields[1]),
                    User = uint.Parse(fields[2]),
                    Group = uint.Parse(fields[3]),
                    Inode = ulong.Parse(fields[12]),
                    Links = uint.Parse(fields[13]),
                    Device = ulong.Parse(fields[14]),
                    ModifiedSeconds = long.Parse(fields[4]),
                    ModifiedNanoseconds = uint.Parse(fields[6].Split('.')[1]),

                    // Some versions of BusyBox show no fraction.
                    // The time is then rounded up, so that a change never seems older than it is.
                    Changed = FileStatus.ToTime(
                        long.Parse(fields[8]),
                        uint.Parse(fields[10].Split('.')[1]) is > 0 and var ns ? ns : 999_999_999),
                })),
    ];

    /// <param name="command">Makes the command, given the quoted word that stands for the path.</param>
    private string Run(RawPath path, Func<string, string> command)
    {
        var reached = new ShellPath(path);
        return _shell.Run(reached.Opening + command(Quote(reached.Short)));
    }

    private List<(RawPath Path, FileStatus Status)> Entries(List<RawPath> directories, bool skipsUnreadable)
    {
        var ordinary = directories.FindAll(directory => !ShellPath.IsLong(directory));
        var entries = ordinary.Count > 0 ? Find(opening: "", ordinary, skipsUnreadable) : [];
        foreach (var directory in directories.Where(ShellPath.IsLong))
        {
            var reached = new ShellPath(directory);
            entries.AddRange(Find(reached.Opening, [reached.Short], skipsUnreadable).Select(
                entry => (directory / new RawPath(Path.GetFileName(entry.Path.Bytes)), entry.Status)));
        }

        return entries;
    }

    private List<(RawPath Path, FileStatus Status)> Find(
        string opening, List<RawPath> directories, bool skipsUnreadable)
    {
        var folders = string.Join(' ', directories.Select(Quote));
        var (failed, output, errors) = _shell.Try(
            $"{opening}find {folders} -mindepth 1 -maxdepth 1 -exec env {Stat} {{}} +");
        if (!failed || skipsUnreadable || errors.Split('\n').All(IsAboutAbsence))
        {
            return Parse(output);
        }

        throw new IOException($"cannot read {directories[0]}: {new RawPath(errors)}");

        static bool IsAboutAbsence(string line) =>
            line.EndsWith("No such file or directory", StringComparison.Ordinal)
            || line.EndsWith("Not a directory", StringComparison.Ordinal);
    }

    /// <summary>
    /// An argument has to be UTF-8, so the file's name travels as octal escapes.
    /// The added dot protects a final newline.
    /// </summary>
    private ToolCall Cat(string script, RawPath file)
    {
        const string Reach = """
            while file=$(printf "$1.") && [ $# -gt 1 ]; do exec 7< "${file%.}"; shift; done
            """;
        var reached = new ShellPath(file, descriptor: 7);
        var escaped = reached.Folders.Append(reached.Short).Select(
            piece => string.Concat(piece.Bytes.Select(c => $"\\{Convert.ToString(c, 8).PadLeft(3, '0')}")));
        var call = Sh.Call(["-c", $"{Reach}; {script}", "sh", .. escaped]);
        return call with { Name = $"copying {file}", Mounts = [volume] };
    }
}
