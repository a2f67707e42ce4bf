using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Core.Engine.Dumping;

/// <summary>
/// Dumps a database file that cannot be read without writing to it, as after a crash of its program.
/// The file and its journals are copied, and the copy is recovered. The original stays as it is.
/// </summary>
internal sealed class CrashedDatabaseCopy(
    DatabaseFile module, IFileSystem files, string path, TimeSpan timeLimit, StepContext step)
{
    private IEnumerable<string> Endings => ["", .. module.JournalEndings];

    /// <returns>False if a program has written to the database meanwhile. The folder is then empty again.</returns>
    public async Task<bool> TryDumpAsync(string folder, CancellationToken cancel)
    {
        var dump = Path.Join(folder, module.DumpName);
        var before = Endings.ToDictionary(ending => ending, StatusOf);
        try
        {
            foreach (var ending in Endings.Where(ending => before[ending] is { IsFile: true }))
            {
                File.Delete(dump + ending);
                await using var copy = Disk.CreatePrivateFile(dump + ending);
                await files.ReadAsync(
                    RawPath.From(path + ending), (content, token) => content.CopyToAsync(copy, token), cancel);
            }
        }
        catch (Exception error) when (error is IOException or BackupException && HasChanged(before))
        {
            step.Log.Debug("the database changed while it was copied: {Problem:l}", error.Message);
        }

        if (HasChanged(before))
        {
            File.Delete(dump);
            DeleteSideFiles(dump);
            return false;
        }

        var call = module.RecoverCommand(folder).Writing(folder) with
        {
            WorkingDirectory = folder,
            TimeLimit = timeLimit,
            CreatesPrivateFiles = true,
        };
        await step.Tools.RunAsync(call, cancel);
        DeleteSideFiles(dump);
        return true;
    }

    private FileStatus? StatusOf(string ending) => files.Status(RawPath.From(path + ending));

    private bool HasChanged(Dictionary<string, FileStatus?> before) =>
        Endings.Any(ending => VersionOf(before[ending]) != VersionOf(StatusOf(ending)));

    private static (ulong? Inode, long? Size, DateTimeOffset? Changed) VersionOf(FileStatus? status) =>
        (status?.Inode, status?.Size, status?.Changed);

    private void DeleteSideFiles(string dump)
    {
        foreach (var ending in module.SideFileEndings)
        {
            File.Delete(dump + ending);
        }
    }
}
