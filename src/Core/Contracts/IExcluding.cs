using VBackup.Core.Files;

namespace VBackup.Core.Contracts;

/// <summary>A backup or sync module that can leave files out. A restore leaves such files where they are.</summary>
public interface IExcluding
{
    /// <summary>A test for paths relative to the source; null if nothing is excluded.</summary>
    Task<Func<RawPath, bool>?> ExclusionsAsync(SourceView source, bool bare, StepContext step, CancellationToken cancel);
}
