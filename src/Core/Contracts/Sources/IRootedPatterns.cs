namespace VBackup.Core.Contracts.Sources;

/// <summary>
/// A module whose tool sees the sources below a folder of its own, with which exclude patterns may start.
/// </summary>
internal interface IRootedPatterns
{
    /// <summary>The relative paths under which the tool may see that folder.</summary>
    IReadOnlyList<string> PatternRoots { get; }

    /// <summary>
    /// Whether a plain pattern such as <c>cache</c> also counts from the top, rather than matching at any depth.
    /// </summary>
    bool AnchorsEveryPattern { get; }

    /// <summary>Whether a star in an anchored pattern also matches slashes.</summary>
    bool StarMatchesSlash { get; }
}
