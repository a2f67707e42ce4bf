using VBackup.Core.Tools;
using static VBackup.Core.Files.HelperShell;

namespace VBackup.Core.Files;

/// <summary>A volume as a helper container sees it. The commands work with BusyBox and with GNU tools.</summary>
internal sealed class HelperFileSystem(ToolRunner tools, Mount volume) : IFileSystem, IAsyncDisposable
{
    // No path holds two slashes in a row, so they end a name whatever else is in it.
    private const string Stat = "TZ=UTC stat -c '%f %s %u %g %Y %y %Z %z %n//'";

    private readonly HelperShell _shell = new(tools, volume);

    public FileStatus? Status(RawPath path) =>
        Parse(_shell.Run($"if [ -e {Quote(path)} ] || [ -L {Quote(path)} ]; then {Stat} {Quote(path)}; fi")) is [var entry]
            ? entry.Status
            : null;

    public List<RawPath> Names(RawPath directory) => Entries(directory).ConvertAll(entry => entry.Name);

    public IEnumerable<(RawPath Path, FileStatus Status)> Walk(RawPath root, Func<RawPath, bool> skip)
    {
        var pending = new Stack<RawPath>([RawPath.Empty]);
        while (pending.TryPop(out var directory))
        {
            foreach (var (name, status) in Entries(root / directory).Where(entry => !skip(directory / entry.Name)))
            {
                yield return (directory / name, status);
                if (status.IsDirectory)
                {
                    pending.Push(directory / name);
                }
            }
        }
    }

    public RawPath ReadLink(RawPath path) => new(_shell.Run($"readlink {Quote(path)}")[..^1]);

    public Task ReadAsync(RawPath file, Pump read, CancellationToken cancel) =>
        tools.RunAsync(Cat("""exec cat < "${file%.}" """, file) with { Output = read }, cancel);

    public FileMetadata ReadMetadata(RawPath path) => new(Status(path) ?? throw new IOException($"{path} is gone"));

    public void CreateDirectory(RawPath path) => _shell.Run($"umask 077; mkdir -p {Quote(path)}");

    public void CreateLink(RawPath path, RawPath target) => _shell.Run($"ln -s -- {Quote(target)} {Quote(path)}");

    public Task WriteAsync(RawPath file, Pump write, CancellationToken cancel) =>
        tools.RunAsync(Cat("""umask 077; set -C; exec cat > "${file%.}" """, file) with { Input = write }, cancel);

    public void Apply(FileMetadata metadata, RawPath path)
    {
        var (wanted, entry) = (metadata.Status, Quote(path));
        var mode = wanted.IsLink ? ":" : $"chmod {Convert.ToString(wanted.Permissions, 8).PadLeft(5, '0')} {entry}";
        var time = $"@{wanted.ModifiedSeconds}";

        // BusyBox takes no fraction of a second. A share may refuse owners, so one that is right already is not set.
        _shell.Run(
            $"{{ [ $(stat -c %u:%g {entry}) = {wanted.User}:{wanted.Group} ] || chown -h {wanted.User}:{wanted.Group} {entry}; }}"
            + $" && {mode}"
            + $" && {{ touch -h -d {time}.{wanted.ModifiedNanoseconds:D9} {entry} 2> /dev/null || touch -h -d {time} {entry}; }}");
    }

    public void Move(RawPath from, RawPath to) => _shell.Run($"mv {Quote(from)} {Quote(to)}");

    public void Delete(RawPath path) => _shell.Run($"rm -rf {Quote(path)}");

    public void Flush(RawPath path) => _shell.Run($"sync -f {Quote(path)} 2> /dev/null || sync");

    public ValueTask DisposeAsync() => _shell.DisposeAsync();

    private static List<(RawPath Name, FileStatus Status)> Parse(string output) =>
    [
        .. output.Split("//\n", StringSplitOptions.RemoveEmptyEntries).Select(line => line.Split(' ', 13)).Select(fields => (
            new RawPath(fields[12][(fields[12].LastIndexOf('/') + 1)..]),
            new FileStatus
            {
                Mode = Convert.ToUInt32(fields[0], 16),
                Size = long.Parse(fields[1]),
                User = uint.Parse(fields[2]),
                Group = uint.Parse(fields[3]),
                ModifiedSeconds = long.Parse(fields[4]),
                ModifiedNanoseconds = uint.Parse(fields[6].Split('.')[1]),

                // Rounded up, as some versions of BusyBox show no fraction, and a change must not seem older than it is.
                Changed = FileStatus.ToTime(
                    long.Parse(fields[8]), uint.Parse(fields[10].Split('.')[1]) is > 0 and var ns ? ns : 999_999_999),
            })),
    ];

    private List<(RawPath Name, FileStatus Status)> Entries(RawPath directory)
    {
        var (failed, output, errors) = _shell.Try(
            $"if [ -d {Quote(directory)} ]; then find {Quote(directory)} -mindepth 1 -maxdepth 1 -exec env {Stat} {{}} +; fi");
        return !failed || errors.Split('\n').All(line => line.EndsWith("No such file or directory", StringComparison.Ordinal))
            ? Parse(output)
            : throw new IOException($"cannot read {directory}: {new RawPath(errors)}");
    }

    /// <summary>An argument has to be UTF-8, so the name travels as octal escapes. The dot protects a final newline.</summary>
    private ToolCall Cat(string script, RawPath file) =>
        Sh.Call("-c", $"file=$(printf \"$1.\"); {script}", "sh", string.Concat(
            file.Bytes.Select(c => $"\\{Convert.ToString(c, 8).PadLeft(3, '0')}")))
            with
        { Name = $"copying {file}", Mounts = [volume] };
}
