using System.Collections.Immutable;
using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Core.Running;

/// <summary>Stops a step that would replace good copies with nothing, as happens when a disk is not mounted.</summary>
internal static class Guards
{
    /// <summary>By source name, whether it holds files that the module would take. A source that is missing fails the step.</summary>
    public static async Task<ImmutableDictionary<string, bool>> SurveyAsync(
        IReadOnlyList<SourceView> sources, IExcluding? module, bool bare, StepContext step, CancellationToken cancel)
    {
        var holdsData = ImmutableDictionary<string, bool>.Empty;
        foreach (var source in sources)
        {
            try
            {
                holdsData = holdsData.Add(
                    source.Name,
                    RequireDirectory(source).HoldsData() && (module is null || await module.LeavesDataAsync(source, bare, step, cancel)));
            }
            catch (HelperNeededException)
            {
                holdsData = holdsData.Add(source.Name, true);
            }
        }

        return holdsData;
    }

    /// <param name="hasCopies">Whether anything was stored before. Without a record of a source, that means it held data.</param>
    public static void RequireNoneEmptied(
        IReadOnlyList<SourceView> sources, ImmutableDictionary<string, bool> holdsData, ImmutableDictionary<string, bool> heldData,
        bool hasCopies)
    {
        var emptied = sources.FirstOrDefault(source => !holdsData[source.Name] && heldData.GetValueOrDefault(source.Name, hasCopies));
        if (emptied is not null)
        {
            throw new BackupException(
                $"the source {emptied.Directory} holds no files{(emptied.HoldsData() ? " except excluded ones" : "")}, but it did before. "
                + "Is its disk mounted? If this is intended, pass --accept-changes once, or set \"allow_empty\": true.");
        }
    }

    private static SourceView RequireDirectory(SourceView source) => source.Status switch
    {
        null => throw new BackupException(
            $"the source {source.Directory} does not exist. Check source_path, and that its disk is mounted."),
        { IsDirectory: false } => throw new BackupException(
            $"the source {source.Directory} is not a folder. Set source_path to the folder that holds it."),
        _ => source,
    };
}
