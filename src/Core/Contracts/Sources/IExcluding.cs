using VBackup.Core.Files;

namespace VBackup.Core.Contracts;

/// <summary>
/// A backup or sync module that can exclude files. A restore leaves excluded files alone, and the guards ignore them.
/// </summary>
public interface IExcluding
{
    /// <summary>
    /// Returns a test for whether a path, relative to the source, is excluded. Null if nothing is excluded. Several
    /// threads may use the test at once.
    /// </summary>
    Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, bool bare, StepContext step, CancellationToken cancel);

    /// <summary>Whether any file is left once the excluded ones are taken away.</summary>
    async Task<bool> LeavesDataAsync(SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        source.HoldsData(await ExclusionsAsync(source, bare, step, cancel));
}
