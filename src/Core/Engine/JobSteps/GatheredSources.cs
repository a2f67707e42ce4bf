using VBackup.Core.Contracts;
using VBackup.Core.Engine.Guarding;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>All that one backup reads.</summary>
/// <param name="Scan">The measures of the sources, and of the folders that a project mounts within them.</param>
/// <param name="Actions">What a dry run prints about the dumps and the project.</param>
internal sealed record GatheredSources(
    IReadOnlyList<SourceView> Sources, SourceScan Scan, IReadOnlyList<string> Actions);
