namespace VBackup.Core.Configuration;

// An options record is the one description of a config section. Each property is a key, in snake_case.
// "required" makes a key mandatory, an initializer is its default, and the attributes below say the rest.

/// <summary>Another spelling of the key.</summary>
[AttributeUsage(AttributeTargets.Property)]
public sealed class AliasAttribute(string key) : Attribute
{
    public string Key => key;
}

/// <summary>
/// The limits of a number, or of a duration in seconds. Without this attribute, a number is zero or more.
/// </summary>
[AttributeUsage(AttributeTargets.Property)]
public sealed class BetweenAttribute(int minimum, int maximum) : Attribute
{
    public int Minimum => minimum;

    public int Maximum => maximum;
}

/// <summary>A path on this machine. The module receives the absolute path.</summary>
[AttributeUsage(AttributeTargets.Property)]
public sealed class LocalPathAttribute : Attribute
{
    /// <summary>A value without a slash is a name of some kind, such as a program's, and stays as it is.</summary>
    public bool OrName { get; set; }
}

/// <summary>
/// A path at a sync's destination. The module receives the path with the host's name in place of <c>%h</c>.
/// </summary>
[AttributeUsage(AttributeTargets.Property)]
public sealed class RemotePathAttribute : Attribute;

/// <summary>
/// A section that may instead be named by <c>&lt;key&gt;_reference</c>, and is then taken from the shared logins.
/// </summary>
[AttributeUsage(AttributeTargets.Property)]
public sealed class SharedLoginAttribute : Attribute;

/// <summary>The key whose value may stand alone, in place of its whole section.</summary>
[AttributeUsage(AttributeTargets.Property)]
internal sealed class ShorthandAttribute : Attribute;

/// <summary>Options with rules that types and attributes cannot express.</summary>
public interface IValidatedOptions
{
    IEnumerable<OptionProblem> Validate();
}

/// <param name="Key">The key whose line the message points at; the section's own line if the key is absent.</param>
public sealed record OptionProblem(string Key, string Message);
