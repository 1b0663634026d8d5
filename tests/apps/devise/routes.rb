# frozen_string_literal: true

Site.routes.draw do
  devise_for :users
  get 'me', to: 'application#me'
  root to: 'application#me'
end
