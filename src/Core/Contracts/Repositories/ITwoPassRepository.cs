namespace VBackup.Core.Repositories;

/// <summary>A repository module that opens an <see cref="ITwoPassRepository"/>.</summary>
public interface ITwoPassModule
{
    /// <summary>False if the snapshot of a first pass could not be removed again.</summary>
    bool AllowsFirstPass => true;

    /// <summary>An option that the user passes to the tool and that would not work on a stage, or null.</summary>
    string? OptionAgainstStage => null;
}

/// <summary>
/// A repository that can store the sources once while the containers run, so that
/// <see cref="IRepository.AddAsync"/> has little left to do while they are stopped.
/// </summary>
public interface ITwoPassRepository : IRepository
{
    /// <summary>
    /// Stores the sources as a snapshot that is never listed. Files that change, vanish or cannot be read are no error.
    /// No later pass may skip a file because this one has read it, unless <see cref="TrustFirstPass"/> is called.
    /// </summary>
    /// <param name="mayBeTrusted">False if <see cref="TrustFirstPass"/> is not expected to follow.</param>
    /// <returns>By how many bytes the repository has grown.</returns>
    Task<long> AddFirstPassAsync(bool mayBeTrusted, CancellationToken cancel);

    /// <summary>
    /// Says that each file whose content may differ from what the first pass has read has a new change time.
    /// </summary>
    void TrustFirstPass();

    /// <summary>Removes this step's first pass, and those of earlier runs that the last listing has found.</summary>
    Task RemoveFirstPassesAsync();
}
