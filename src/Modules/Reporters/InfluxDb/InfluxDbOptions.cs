using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters.InfluxDb;

internal sealed record InfluxDbOptions : NotifierOptions, IValidatedOptions
{
    public InfluxDbOptions() => On = Threshold.Always;

    public required Secret Url { get; init; }

    /// <summary>The database to write to. Setting it chooses version 1 of the API.</summary>
    public string? Database { get; init; }

    /// <summary>The bucket to write to. Setting it chooses version 2 of the API.</summary>
    public string? Bucket { get; init; }

    public string? Org { get; init; }

    public Secret? Token { get; init; }

    public string? User { get; init; }

    public Secret? Password { get; init; }

    public string Measurement { get; init; } = "vbackup";

    public IEnumerable<OptionProblem> Validate()
    {
        foreach (var problem in Http.Validate(Url).Concat(Http.ValidateLogin(Token, User, Password)))
        {
            yield return problem;
        }

        if (Database is null == Bucket is null)
        {
            yield return new(
                "database", "give either \"database\", for InfluxDB 1, or \"org\" and \"bucket\", for InfluxDB 2.");
        }

        if (Bucket is not null && Org is null)
        {
            yield return new("bucket", "a bucket belongs to an organisation. Add \"org\".");
        }

        if (!char.IsAsciiLetter(Measurement[0])
            || !Measurement.All(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-' or '.'))
        {
            yield return new(
                "measurement", "measurement must be a letter, followed by letters, digits and _ - . only.");
        }
    }
}
