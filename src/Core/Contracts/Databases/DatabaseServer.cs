namespace VBackup.Core.Contracts.Databases;

/// <summary>A database that its own clients dump and load while it runs.</summary>
/// <remarks>
/// A restore calls <see cref="KeepAsync"/> once and <see cref="LoadAsync"/> for each file. It ends with
/// <see cref="SettleAsync"/>, or after a failure with <see cref="UndoAsync"/> for each file that it began to load.
/// </remarks>
public abstract class DatabaseServer(DatabaseOptions options) : DatabaseModule(options)
{
    /// <summary>The folders in which the common images of this server keep its data.</summary>
    public virtual IReadOnlyList<string> UsualDataFolders => [];

    /// <summary>What else the user can do about a load that was neither finished nor undone.</summary>
    public virtual string? AdviceAfterDamage => null;

    /// <summary>Writes the dump's files into an empty folder, and throws unless they are complete.</summary>
    public abstract Task DumpAsync(string folder, DatabaseShell shell, CancellationToken cancel);

    /// <summary>Replaces the data that one file of a dump stands for.</summary>
    public abstract Task LoadAsync(string file, DatabaseShell shell, CancellationToken cancel);

    /// <summary>
    /// Dumps into the folder what a load of the files would replace. By default a failure is only a warning,
    /// because lost data is a reason for a restore.
    /// </summary>
    /// <param name="timeToStart">For how long a failure may only mean that the server is not up yet.</param>
    public virtual async Task KeepAsync(
        IReadOnlyList<string> files, string folder, TimeSpan timeToStart, DatabaseShell shell, CancellationToken cancel)
    {
        try
        {
            await shell.RetryWhileStartingAsync(() => DumpAsync(folder, shell, cancel), _ => true, timeToStart, cancel);
        }
        catch (BackupException error)
        {
            foreach (var file in Directory.GetFiles(folder))
            {
                File.Delete(file);
            }

            shell.Step.Warn($"what {shell.Place} held before could not be dumped, and is not kept: {error.Message}");
        }
    }

    /// <summary>Takes back the load of one file, whether that load was finished or only begun.</summary>
    /// <param name="kept">The file of the same name in the folder of <see cref="KeepAsync"/>. It may not exist.</param>
    /// <returns>Whether the data is as it was before the load.</returns>
    public virtual async Task<bool> UndoAsync(string kept, DatabaseShell shell)
    {
        if (!File.Exists(kept))
        {
            return false;
        }

        await LoadAsync(kept, shell, CancellationToken.None);
        return true;
    }

    /// <summary>Cleans up after all files are loaded, when no load will be taken back any more.</summary>
    public virtual Task SettleAsync(DatabaseShell shell) => Task.CompletedTask;

    /// <summary>
    /// Loads what may refer to the contents of other files. It is called when all files are loaded or put back.
    /// </summary>
    internal virtual Task CompleteLoadAsync(
        IReadOnlyList<string> files, DatabaseShell shell, CancellationToken cancel) =>
        Task.CompletedTask;

    internal sealed override T Match<T>(Func<DatabaseServer, T> server, Func<DatabaseFile, T> file) => server(this);
}
