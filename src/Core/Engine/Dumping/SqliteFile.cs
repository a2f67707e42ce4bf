using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Dumping;

/// <summary>
/// An SQLite database, read by the host's or the helper's <c>sqlite3</c>. Its dump is a copy of its pages, never SQL:
/// that program would run any command on the host that a container had hidden in such text.
/// </summary>
/// <param name="root">The volume or folder that holds it.</param>
/// <param name="path">Relative to that.</param>
internal sealed class SqliteFile(Dump dump, string root, string path, TimeSpan timeLimit) : Database(dump)
{
    private const string FileName = "dump.sqlite";

    private static readonly Tool Sqlite = new("sqlite3", "sqlite3");
    private static readonly string[] Endings = ["", "-wal", "-shm", "-journal"];

    public override string Place => VolumePath.Shown(FullPath);

    public override IReadOnlyList<string> DataPaths => [FullPath];

    public ReplacedPath Replaced => new(root, path);

    private string FullPath => Replaced.Full;

    public static async Task<SqliteFile> LocateAsync(
        Host host, Dump dump, Container? container, TimeSpan timeLimit, CancellationToken cancel)
    {
        var path = Paths.Absolute(dump.Path!, host.Settings.BaseDirectory);
        if (container is null)
        {
            return new SqliteFile(dump, Path.GetDirectoryName(Paths.Real(path))!, Path.GetFileName(Paths.Real(path)), timeLimit);
        }

        // With only the file mounted, its latest changes would lie beside it in the container.
        var mount = container.MountHolding(path) is { } found && found.Target != path && (!found.IsBind || host.Engine.IsLocal)
            ? found
            : throw new BackupException($"{path} of {container.Name} lies in no volume or mounted folder that this host can reach.");
        if (!mount.Writable)
        {
            // Else an image's label could pick any database of a host that it may only look at.
            throw new BackupException($"{container.Name} can only read {path}. Name the container that writes it.");
        }

        var root = await host.Sources.LocateAsync(new Source("", mount.Source), cancel);
        return new SqliteFile(
            dump, root ?? throw new BackupException($"the volume {mount.Source} is gone."), Paths.Below(mount.Target, path)!, timeLimit);
    }

    /// <summary>Within one transaction, or the copy would start over at each write.</summary>
    /// <remarks>Read-only, because replaying a journal that a container has forged could delete any file of the host.</remarks>
    private ToolCall Call(string folder) => Sqlite.Call(
        "-batch", "-bail", "-nofollow", "-readonly", "-init", "/dev/null", FullPath,
        ".timeout 60000", "BEGIN", "SELECT count(*) FROM sqlite_master", $".backup {FileName}") with
    {
        // Even a reader writes, to take its locks. A helper would hand root's files over to an ordinary user who lets it write.
        Mounts = [new(root, Writable: Environment.IsPrivilegedProcess || VolumePath.NameIn(root) is not null), new(folder, Writable: true)],
        WorkingDirectory = folder,
        TimeLimit = timeLimit,
        CreatesPrivateFiles = true,
    };

    public override async Task DumpAsync(string folder, StepContext step, CancellationToken cancel)
    {
        // sqlite3 would create one, and dump that.
        if (Inspect(step.Files.Of(root)) is not { IsFile: true, Size: > 0 })
        {
            throw new BackupException($"there is no database at {Place}. Check the path, and that its disk is mounted.");
        }

        // The copy is at most as large as the database and its write-ahead log together.
        var room = MemoryFolder.RoomAt(folder);
        if (room < long.MaxValue && Endings.Sum(ending => step.Files.Of(root).Status(RawPath.From(FullPath + ending))?.Size) > room)
        {
            throw MemoryFolder.TooLarge(room);
        }

        step.Progress($"dumping {Dump.SourceName}");
        await step.Tools.RunAsync(Call(folder), cancel);
        if (new FileInfo(Path.Join(folder, FileName)) is not { Exists: true, Length: > 0 })
        {
            throw new BackupException("sqlite3 reported success, but wrote no copy.");
        }
    }

    /// <summary>Swaps a dump in, with the owner and mode of the file that it replaces. Nothing may have that file open.</summary>
    public async Task ReplaceAsync(string folder, Swap swap, DateTimeOffset now, StepContext step, CancellationToken cancel)
    {
        var (files, work) = (step.Files.Of(root), WorkFolder.For(root, now));
        var current = Inspect(files);
        var parent = files.Status(RawPath.From(FullPath).Parent()) is { IsDirectory: true } status
            ? status
            : throw new BackupException($"the folder for {Place} does not exist. Create it, with the owner that the application needs.");

        swap.Begin([work]);
        var incoming = RawPath.From(Path.Join(work.New, path));
        files.CreateDirectory(incoming.Parent());
        await using var dump = File.OpenRead(Path.Join(folder, FileName));
        await files.WriteAsync(incoming, (target, token) => dump.CopyToAsync(target, token), cancel);
        var like = current is { IsFile: true } ? files.ReadMetadata(RawPath.From(FullPath)) : new(parent.WithPermissions(0b110_110_000));
        files.Apply(like with { Status = like.Status with { ModifiedSeconds = now.ToUnixTimeSeconds() } }, incoming);
        files.Flush(incoming);

        var live = new SourceView("", root, []) { Files = files };
        swap.Commit([SwapPlan.Between(live, work, [.. Endings.Select(ending => path + ending)], merge: false, isExcluded: null)]);
    }

    /// <summary>A container could aim a symlink at any file of the host.</summary>
    private FileStatus? Inspect(IFileSystem files)
    {
        for (var part = RawPath.From(path); !part.IsEmpty; part = part.Parent())
        {
            if (files.Status(RawPath.From(root) / part) is { IsLink: true })
            {
                throw new BackupException($"the way to {Place} leads through a symlink. Give the real path.");
            }
        }

        return files.Status(RawPath.From(FullPath));
    }
}
