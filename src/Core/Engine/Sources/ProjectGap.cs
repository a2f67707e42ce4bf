namespace VBackup.Core.Engine.Sources;

/// <summary>A file, folder or volume that a project uses, but that is not in its backup.</summary>
/// <param name="Reason">Continues a sentence that starts with <paramref name="What"/>, as in "does not exist".</param>
internal sealed record ProjectGap(string What, string Reason)
{
    /// <summary>
    /// Whether the job asks for the gap, or what is missing is not data. An intended gap is only listed.
    /// </summary>
    public bool IsIntended { get; init; }

    /// <summary>Whether a backup with this gap would be worthless.</summary>
    public bool IsFatal { get; init; }

    /// <summary>For a missing volume or folder, the name under which the guards would know it.</summary>
    public string? SourceName { get; init; }

    /// <summary>The start of the advice to the user. The sentence goes on to suggest <c>leave_out</c>.</summary>
    public string Remedy { get; init; } = "If that is intended, ";

    public override string ToString() => $"{What} {Reason}";
}
