using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters.Ntfy;

internal sealed record NtfyOptions : NotifierOptions, IValidatedOptions
{
    /// <summary>
    /// The address with the topic. On a public server, the topic's name is all that keeps others out.
    /// </summary>
    public required Secret Url { get; init; }

    public Secret? Token { get; init; }

    public string? User { get; init; }

    public Secret? Password { get; init; }

    public IEnumerable<OptionProblem> Validate()
    {
        foreach (var problem in Http.Validate(Url).Concat(Http.ValidateLogin(Token, User, Password)))
        {
            yield return problem;
        }

        if (Url.IsResolved && Http.Parse(Url.Value).AbsolutePath == "/")
        {
            yield return new("url", "url must end in the topic, as in https://ntfy.example/backups.");
        }
    }
}
