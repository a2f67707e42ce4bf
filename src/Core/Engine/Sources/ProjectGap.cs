namespace VBackup.Core.Engine.Sources;

/// <summary>Something that a project uses, and its backup does not hold.</summary>
/// <param name="Reason">Continues a sentence that starts with the thing.</param>
internal sealed record ProjectGap(string What, string Reason)
{
    /// <summary>The job asks for it, or the thing is no data. It is then only listed.</summary>
    public bool IsIntended { get; init; }

    /// <summary>A backup without it would be worthless.</summary>
    public bool IsFatal { get; init; }

    /// <summary>For a missing volume or folder, the name under which the guards would know it.</summary>
    public string? SourceName { get; init; }

    /// <summary>The start of a sentence that ends with leaving it out.</summary>
    public string Remedy { get; init; } = "If that is intended, ";

    public override string ToString() => $"{What} {Reason}";
}
