namespace VBackup.Core.Contracts.Steps;

/// <summary>The capture's part in a first pass, in which a module reads the sources while the containers run.</summary>
internal interface IFirstPass
{
    /// <summary>Removes what the pass has stored. The capture calls it once the containers run again.</summary>
    Func<Task>? CleanUp { get; set; }

    /// <summary>Is called just before the pass.</summary>
    /// <returns>False if it is known already that <see cref="MarkChangedFilesAsync"/> may not succeed.</returns>
    Task<bool> BeginAsync(CancellationToken cancel);

    /// <summary>Is called after the pass. Gives a new change time to each file that was written to meanwhile.</summary>
    /// <returns>Whether change times now show every file that differs from what the pass has read.</returns>
    Task<bool> MarkChangedFilesAsync(CancellationToken cancel);
}
