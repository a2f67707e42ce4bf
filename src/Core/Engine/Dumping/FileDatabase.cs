using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Engine.Swapping;
using VBackup.Core.Files;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Dumping;

/// <summary>A database that is a file in a volume or folder.</summary>
/// <param name="root">The volume or folder that holds the file.</param>
/// <param name="path">The file's path, relative to the root.</param>
internal sealed class FileDatabase(Dump dump, DatabaseFile module, string root, string path, TimeSpan timeLimit)
    : Database(dump)
{
    private const int OwnerAndGroupReadWrite = 0b110_110_000;
    private const int Attempts = 3;

    public override string Place => VolumePath.Shown(FullPath);

    public override string Label => Place;

    public override IReadOnlyList<string> DataPaths => [FullPath];

    public override ReplacedPath ReplacedFile => new(root, path);

    private string FullPath => ReplacedFile.Full;

    public override async Task DumpAsync(string folder, StepContext step, CancellationToken cancel)
    {
        // The tool would create a missing database, and dump that.
        var files = step.Files.Of(root);
        if (Inspect(files) is not { IsFile: true, Size: > 0 })
        {
            throw new BackupException(
                $"there is no database at {Place}. Check the path, and that its disk is mounted.");
        }

        // The copy is at most as large as the database and its side files together.
        var room = MemoryFolder.RoomAt(folder);
        if (room < long.MaxValue
            && module.WithSideFiles(FullPath).Sum(file => files.Status(RawPath.From(file))?.Size) > room)
        {
            throw MemoryFolder.TooLarge(room);
        }

        step.Progress($"dumping {Dump.SourceName}");
        var call = DumpCall(folder);
        await CopyAsync(call, folder, step, cancel);
        if (new FileInfo(Path.Join(folder, module.DumpName)) is not { Exists: true, Length: > 0 })
        {
            throw new BackupException($"{call.Name} reported success, but wrote no copy.");
        }
    }

    public override string DescribeLoad(IReadOnlyList<string> files) =>
        $"replace {Place} by the dump \"{Dump.SourceName}\"; what is replaced is kept aside";

    /// <summary>Swaps the dump in, with the owner and mode of the file that it replaces.</summary>
    public override async Task<string?> LoadAsync(LoadRequest request, StepContext step, CancellationToken cancel)
    {
        var files = step.Files.Of(root);
        var work = WorkFolder.For(root, request.Now);
        var current = Inspect(files);
        if (files.Status(RawPath.From(FullPath).Parent()) is not { IsDirectory: true } parent)
        {
            throw new BackupException(
                $"the folder for {Place} does not exist. Create it, with the owner that the application needs.");
        }

        request.Swap.Begin([work]);
        var incoming = RawPath.From(Path.Join(work.New, path));
        files.CreateDirectory(incoming.Parent());
        await using var content = File.OpenRead(Path.Join(request.Folder, module.DumpName));
        await files.WriteAsync(incoming, (target, token) => content.CopyToAsync(target, token), cancel);
        var metadata = current is { IsFile: true }
            ? files.ReadMetadata(RawPath.From(FullPath))
            : new(parent.WithPermissions(OwnerAndGroupReadWrite));
        var status = metadata.Status with { ModifiedSeconds = request.Now.ToUnixTimeSeconds() };
        files.Apply(metadata with { Status = status }, incoming);
        files.Flush(incoming);

        var live = new SourceView("", root, []) { Files = files };
        request.Swap.Commit(
            [SwapPlan.Between(live, work, [.. module.WithSideFiles(path)], merge: false, isExcluded: null)]);
        return null;
    }

    private async Task CopyAsync(ToolCall call, string folder, StepContext step, CancellationToken cancel)
    {
        var crashed = new CrashedDatabaseCopy(module, step.Files.Of(root), FullPath, timeLimit, step);
        for (var attempt = 0; attempt < Attempts; attempt++)
        {
            try
            {
                await step.Tools.RunAsync(call, cancel);
                return;
            }
            catch (ToolException error) when (module.NeedsRecovery(error.Result))
            {
                if (await crashed.TryDumpAsync(folder, cancel))
                {
                    return;
                }
            }
        }

        throw new BackupException(
            $"{Place} keeps changing, and cannot be locked for a dump. "
            + "Run vbackup as a user who may write to the database and its folder.");
    }

    private ToolCall DumpCall(string folder)
    {
        // Even a reader writes, to take its locks. An ordinary user still gets a folder of the host read-only,
        // because a helper that may write there would hand root's files over to that user.
        var mayWrite = Environment.IsPrivilegedProcess || VolumePath.NameIn(root) is not null;
        return module.DumpCommand(FullPath) with
        {
            Mounts = [new(root, Writable: mayWrite), new(folder, Writable: true)],
            WorkingDirectory = folder,
            TimeLimit = timeLimit,
            CreatesPrivateFiles = true,
        };
    }

    /// <summary>
    /// Returns the file's status. It refuses symlinks, which a container could aim at any file of the host.
    /// </summary>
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
