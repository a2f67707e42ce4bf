using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;
using VBackup.Core.State.Jobs;

namespace VBackup.Core.State.Undo;

/// <summary>What it takes to clean up after an errand, beside the journals in the folders of its two sides.</summary>
/// <param name="Title">What messages call it.</param>
/// <param name="Source">The address of an engine, as <paramref name="Target"/> is.</param>
internal sealed record ErrandJournal(int Format, string Title, string ToolMark, string Source, string Target, string? HelperImage)
    : ISelfValidating
{
    public const string PartialEnding = ".vbackup-partial", SourceFolder = "source", TargetFolder = "target";

    /// <summary>The user's own, because errands need no config.</summary>
    public static string Home => Paths.UserFolder("XDG_STATE_HOME", ".local/state");

    /// <summary>An export that is not whole yet.</summary>
    public string? PartialFile { get; init; }

    /// <summary>The volumes of the target that were created, and are not filled yet.</summary>
    public IReadOnlyList<string>? NewVolumes { get; init; }

    /// <summary>What the journals of 3.0.0 have in place of <see cref="NewVolumes"/>.</summary>
    public string? NewVolume { get; init; }

    /// <summary>Whether the errand works on folders of this machine alone, so that its recovery needs no engine.</summary>
    public bool IsWithoutDocker { get; init; }

    /// <summary>Containers that were started on the target, while it is open whether they or their namesakes run on.</summary>
    public IReadOnlyList<string>? Successors { get; init; }

    bool ISelfValidating.IsSound => PartialFile?.EndsWith(PartialEnding, StringComparison.Ordinal) != false;

    public static string PathIn(string folder) => Path.Join(folder, "errand.json");

    public void WriteTo(string folder) => StateFile.Write(PathIn(folder), this, StateJson.Default.ErrandJournal);

    /// <summary>Those of a host that works on an engine and knows no job.</summary>
    public static Settings SettingsFor(string? engine, string? helperImage) =>
        Settings.WithoutConfig(Home) with { NoDocker = false, DockerHost = engine, HelperImage = helperImage };
}
