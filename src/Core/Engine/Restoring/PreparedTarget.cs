using VBackup.Core.Model.Sources;

namespace VBackup.Core.Engine.Restoring;

/// <summary>A target that exists, with the folder into which its data is extracted.</summary>
/// <param name="IsNewFolder">Whether nothing was there, so that the restore has created an empty folder.</param>
internal sealed record PreparedTarget(RestoreTarget Planned, WorkFolder Work, bool IsNewFolder)
{
    public string Directory => Planned.Directory!;

    /// <summary>Where the target's data lies once it is extracted.</summary>
    public string Extracted { get; init; } = Path.Join(Work.New, Planned.Source.Name);
}
