using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.State;

namespace VBackup.Core.Running;

/// <summary>Stops a step that would replace good copies with nothing, as happens when a disk is not mounted.</summary>
internal static class Guards
{
    /// <param name="hasCopies">Whether anything was stored before. Without a record of a source, that means it held data.</param>
    /// <returns>By source name, whether it holds data now.</returns>
    public static ImmutableDictionary<string, bool> CheckSources(
        IReadOnlyList<SourceView> sources, JobState state, bool hasCopies, bool allowEmpty)
    {
        var holdsData = sources.ToImmutableDictionary(source => source.Name, source => RequireDirectory(source).HoldsData());
        var emptied = sources.FirstOrDefault(source => !holdsData[source.Name] && state.HeldData.GetValueOrDefault(source.Name, hasCopies));
        return emptied is null || allowEmpty ? holdsData : throw new BackupException(
            $"the source {emptied.Directory} holds no files, but it did before. Is its disk mounted? "
            + "If this is intended, pass --accept-changes once, or set \"allow_empty\": true.");
    }

    public static SourceView RequireDirectory(SourceView source) => FileStatus.Of(RawPath.From(source.Directory)) switch
    {
        null => throw new BackupException(
            $"the source {source.Directory} does not exist. Check source_path, and that its disk is mounted."),
        { IsDirectory: false } => throw new BackupException(
            $"the source {source.Directory} is not a folder. Set source_path to the folder that holds it."),
        _ => source,
    };

    /// <returns>Whether the store was lost and the user has accepted that.</returns>
    public static bool CheckStore(Job job, JobState state, bool acceptChanges)
    {
        var lost = state.HasBackups && !SourceFinder.ViewStore(job).HoldsData();
        return !lost || acceptChanges ? lost : throw new BackupException(
            $"the store {job.Store.Directory} is gone or empty, but it held backups. Is its disk mounted? "
            + "To start afresh, pass --accept-changes once.");
    }
}
