using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.Engine.Dumping;

/// <summary>The database behind an entry of <c>dumps</c>, as <see cref="DatabaseFinder"/> has found it.</summary>
internal abstract class Database(Dump dump)
{
    public Dump Dump => dump;

    /// <summary>Where the database is, for messages.</summary>
    public abstract string Place { get; }

    /// <summary>What messages call the data that a load replaces.</summary>
    public abstract string Label { get; }

    /// <summary>The file or the folders that hold the data, as far as they are known and on this host.</summary>
    public abstract IReadOnlyList<string> DataPaths { get; }

    /// <summary>The container that has to run during a load, if there is one.</summary>
    public virtual Container? ServerContainer => null;

    /// <summary>The file that a load replaces, and that nothing may have open meanwhile. A server has none.</summary>
    public virtual ReplacedPath? ReplacedFile => null;

    /// <summary>
    /// Returns paths that tell which disk holds the data, for placing an encrypted job's dump. Usually they are
    /// <see cref="DataPaths"/>. A vbackup that runs in a container may not see those. The job's own folder then
    /// stands for them, if it is on the same disk.
    /// </summary>
    public virtual Task<IReadOnlyList<string>> PathsOnDataDiskAsync(
        Job job, StepContext step, CancellationToken cancel) =>
        Task.FromResult(DataPaths);

    /// <summary>Writes the dump's files into an empty folder, and throws unless they are complete.</summary>
    public abstract Task DumpAsync(string folder, StepContext step, CancellationToken cancel);

    /// <summary>Says what a load would do, for the user to confirm.</summary>
    /// <param name="files">The files of the dump to load. One empty path stands for all.</param>
    public abstract string DescribeLoad(IReadOnlyList<string> files);

    /// <summary>Replaces the data by a dump.</summary>
    /// <returns>The folder with a dump of the replaced data, or null if no such dump was made.</returns>
    public abstract Task<string?> LoadAsync(LoadRequest request, StepContext step, CancellationToken cancel);
}
