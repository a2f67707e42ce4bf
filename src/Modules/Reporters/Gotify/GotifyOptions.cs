using VBackup.Core.Configuration;
using VBackup.Core.Notifying;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Reporters.Gotify;

internal sealed record GotifyOptions : NotifierOptions, IValidatedOptions
{
    public required Secret Url { get; init; }

    public required Secret Token { get; init; }

    public IEnumerable<OptionProblem> Validate() => Http.Validate(Url);
}
